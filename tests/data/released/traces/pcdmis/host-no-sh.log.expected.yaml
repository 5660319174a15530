format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The host moves before it has named the units.
verdict: fail
broken: [pcdmis/host-sends-sh-first]
options: { spec: pcdmis, judge: both, strict: true }
