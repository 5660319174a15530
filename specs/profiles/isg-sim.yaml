# The bench that `wiregauge sim isg` simulates.
format: 1
spec: isg
params:
  channel: 1
  idle_channel: 2
  service_uuid: 560AACBF-6335-44a9-895A-8B27F3ED5E47
  undisturbed: true
