format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The service writes RESPONSE_STATE before RESPONSE.
verdict: fail
broken: [isg/host-writes-response-first]
options: { spec: isg, judge: both, strict: true }
