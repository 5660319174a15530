format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. GetValue(12) gets a SOAP fault. The client also
  tries the undocumented id 50.
verdict: fail
broken: [baam/call-succeeds, baam/host-uses-documented-ids]
options: { spec: baam }
