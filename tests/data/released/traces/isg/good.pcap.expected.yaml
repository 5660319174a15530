format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A pyads service answers square roots, and leaves one
  request to another service.
verdict: pass
options: { spec: isg, judge: both, strict: true }
