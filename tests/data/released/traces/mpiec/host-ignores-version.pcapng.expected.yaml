format: 1
origin: >-
  Recorded through wiregauge's proxy. The device is wiregauge's simulator. The
  host sends G-code after a status of another version.
verdict: fail
broken:
- mpiec/host-stops-on-other-version
- mpiec/status-version
options:
  spec: mpiec
  judge: both
  strict: true
