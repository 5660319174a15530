format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. No status comes at all.
verdict: fail
broken: [mpiec/first-status-in-time]
options: { spec: mpiec, port: 1200 }
