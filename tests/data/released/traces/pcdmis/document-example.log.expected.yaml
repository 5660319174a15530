format: 1
origin: >-
  Written in Docklight's layout, with made-up times. The test session in Valisys Mode, Subset of Valisys
  Commands for Simple Testing Purposes.
verdict: pass
options: { spec: pcdmis, judge: both, strict: true }
