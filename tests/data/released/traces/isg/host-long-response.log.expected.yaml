format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The service writes a RESPONSE of 129 bytes.
verdict: fail
broken: [isg/host-response-holds-128-bytes]
options: { spec: isg, judge: both, strict: true }
