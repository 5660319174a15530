format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. A REQUEST has 140 bytes.
verdict: fail
broken: [isg/text-holds-128-bytes]
options: { spec: isg }
