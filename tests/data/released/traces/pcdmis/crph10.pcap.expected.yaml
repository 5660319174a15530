format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. CH is answered CRPH10.
verdict: fail
broken: [pcdmis/ch-reply]
options: { spec: pcdmis }
