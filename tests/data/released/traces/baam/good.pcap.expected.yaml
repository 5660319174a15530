format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A WCF client reads every value and sets each kind.
  The client also tries the undocumented id 50.
verdict: pass
broken: [baam/host-uses-documented-ids]
options: { spec: baam, strict: true }
