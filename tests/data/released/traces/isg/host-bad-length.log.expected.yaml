format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The data length in a request's header is 4 too high.
verdict: fail
broken: [isg/host-lengths-agree]
options: { spec: isg, judge: both, strict: true }
