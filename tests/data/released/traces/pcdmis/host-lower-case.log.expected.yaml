format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The host sends pg.
verdict: fail
broken: [pcdmis/host-uses-upper-case]
options: { spec: pcdmis, judge: both, strict: true }
