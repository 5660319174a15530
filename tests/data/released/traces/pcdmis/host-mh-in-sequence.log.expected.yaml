format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The host sends MH between BI and EI.
verdict: fail
broken: [pcdmis/host-no-manual-hit-in-sequence]
options: { spec: pcdmis, judge: both, strict: true }
