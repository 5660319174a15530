# The bench that `wiregauge sim baam` simulates.
format: 1
spec: baam
params:
  test_feed_override: 10
  test_extruder_override: 22
  free_global: 150
  may_continue: true
