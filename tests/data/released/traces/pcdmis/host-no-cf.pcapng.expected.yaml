format: 1
origin: >-
  Recorded through wiregauge's proxy. The device is wiregauge's simulator. The
  host closes without CF.
verdict: fail
broken:
- pcdmis/host-sends-cf-last
options:
  spec: pcdmis
  judge: both
  strict: true
