format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A program of 183 blocks is streamed.
verdict: pass
options: { spec: mpiec, judge: both, strict: true }
