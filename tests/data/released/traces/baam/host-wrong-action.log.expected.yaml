format: 1
origin: >-
  Written in the layout of socat -v, with made-up times. A GetValue is sent with SetValue's action.
verdict: fail
broken: [baam/host-sends-valid-soap]
options: { spec: baam, judge: both, strict: true }
