format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. The status has the version 20170103.
verdict: fail
broken: [mpiec/status-version]
options: { spec: mpiec }
