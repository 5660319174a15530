format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. One AMS header's data length disagrees with its
  frame.
verdict: fail
broken: [isg/lengths-agree]
options: { spec: isg }
