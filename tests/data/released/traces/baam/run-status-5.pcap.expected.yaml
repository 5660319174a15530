format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. The run status is 5. The client also tries the
  undocumented id 50.
verdict: fail
broken: [baam/run-status-is-0-to-4, baam/host-uses-documented-ids]
options: { spec: baam }
