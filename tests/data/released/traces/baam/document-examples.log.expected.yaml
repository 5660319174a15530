format: 1
origin: >-
  Written in the layout of socat -v, with made-up times. The calls and values that BAAM WCF Communications
  gives as examples, and reads of what they set.
verdict: pass
options: { spec: baam, judge: both, strict: true }
