format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. An override set to -22 reads back as 22. The client
  also tries the undocumented id 50.
verdict: fail
broken: [baam/override-reads-back, baam/host-uses-documented-ids]
options: { spec: baam }
