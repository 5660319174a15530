format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. MM gets an EF, which is a legal reply.
verdict: pass
options: { spec: pcdmis, judge: both, strict: true }
