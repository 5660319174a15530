format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. MP is acknowledged after 3.5 s.
verdict: fail
broken: [pcdmis/mp-acknowledged-at-once]
options: { spec: pcdmis }
