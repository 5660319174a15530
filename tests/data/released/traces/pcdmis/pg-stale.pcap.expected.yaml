format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. Between BI and EI, PG is not the commanded position.
verdict: fail
broken: [pcdmis/pg-reports-commanded-position]
options: { spec: pcdmis }
