format: 1
origin: >-
  Written in Docklight's layout, with made-up times. PG gets an EF, and long after its budget another EF
  comes unasked, which is no late reply.
verdict: pass
options: { spec: pcdmis, strict: true }
