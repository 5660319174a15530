format: 1
origin: >-
  Written in the layout of socat -v, with made-up times. The host sets an override to 10.5.
verdict: fail
broken: [baam/host-sends-values-of-right-kind]
options: { spec: baam, judge: both, strict: true }
