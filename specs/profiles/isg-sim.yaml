# The bench that `wiregauge sim isg` simulates.
format: 1
spec: isg
params:
  channel: 1
  idle_channel: 2
  undisturbed: true
