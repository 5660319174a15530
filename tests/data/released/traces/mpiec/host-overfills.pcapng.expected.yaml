format: 1
origin: >-
  Recorded through wiregauge's proxy. The device is wiregauge's simulator. The
  host sends more than BytesAvailable.
verdict: fail
broken:
- mpiec/host-respects-buffer
options:
  spec: mpiec
  judge: both
  strict: true
