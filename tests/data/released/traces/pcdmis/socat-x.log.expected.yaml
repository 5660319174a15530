format: 1
origin: >-
  socat -x, on a test device written apart from wiregauge. The whole job on a serial line.
verdict: pass
options: { spec: pcdmis, judge: both, strict: true }
