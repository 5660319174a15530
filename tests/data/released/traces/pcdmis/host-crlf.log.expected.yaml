format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The host ends a command in CR LF.
verdict: fail
broken: [pcdmis/host-sends-nothing-after-cr]
options: { spec: pcdmis, judge: both, strict: true }
