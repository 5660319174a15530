format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The host sends ZZ.
verdict: fail
broken: [pcdmis/host-commands-are-known]
options: { spec: pcdmis, judge: both, strict: true }
