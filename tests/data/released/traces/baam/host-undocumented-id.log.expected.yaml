format: 1
origin: >-
  Written in the layout of socat -v, with made-up times. The host reads id 14.
verdict: fail
broken: [baam/host-uses-documented-ids]
options: { spec: baam, judge: both, strict: true }
