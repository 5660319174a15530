format: 1
origin: >-
  tcpdump, on a test device written apart from wiregauge. The host sends PG before CH.
verdict: fail
broken: [pcdmis/host-sends-ch-first]
options: { spec: pcdmis, judge: both }
