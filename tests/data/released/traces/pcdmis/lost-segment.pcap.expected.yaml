format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A reply that the host acknowledged is missing from
  the capture.
verdict: inconclusive
options: { spec: pcdmis }
