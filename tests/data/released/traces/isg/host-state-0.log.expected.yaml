format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The service ends its answer with RESPONSE_STATE 0.
verdict: fail
broken: [isg/host-ends-with-state-not-0]
options: { spec: isg, judge: both, strict: true }
