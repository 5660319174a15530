format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The service answers while REQUEST_STATE is 0.
verdict: fail
broken: [isg/host-answers-only-when-asked]
options: { spec: isg, judge: both, strict: true }
