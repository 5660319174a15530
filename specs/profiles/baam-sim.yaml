# The bench that `wiregauge sim baam` simulates.
format: 1
spec: baam
params:
  test_feed_override: 10
  test_extruder_override: 22
  largest_override: 150
  lowest_override: -95
  free_global: 150
  first_free_global: 100
  last_free_global: 199
  may_continue: true
  dwells_are_g104: true
