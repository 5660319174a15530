format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. No status comes for 3.5 s.
verdict: fail
broken: [mpiec/status-interval]
options: { spec: mpiec }
