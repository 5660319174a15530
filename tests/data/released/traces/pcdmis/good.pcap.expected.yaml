format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A job that uses all 20 commands.
verdict: pass
options: { spec: pcdmis, judge: both, strict: true }
