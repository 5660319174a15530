# BAAM: the small steps that --explore draws. The rules in behaviour.yaml and status.yaml judge them.
format: 1

groups:
  look_at_values:
    about: Reads both overrides, and each global that this run has set
    steps:
      - { run: read_each, with: { ids: "[FEED_OVERRIDE, EXTRUDER_OVERRIDE] + range(100, 199).filter(id, known(state.set_at[id]))" } }
  look_at_status:
    steps:
      - { run: read_each, with: { ids: "range(RUN_STATUS, LINE_NUMBER)" } }
  try_override:
    about: A look first, since the new value would hide a change to the old one
    takes: [id, percent]
    steps:
      - run: look_at_values
      - { run: change_override, with: { id: id, percent: percent }, requirement: set-takes-effect }
  try_global:
    takes: [id, value]
    steps:
      - { run: prove_steady, with: { ids: "[id]" } }
      - run: look_at_values
      - { run: change_global, with: { id: id, value: value }, requirement: set-takes-effect }
  call_anew:
    steps:
      - reconnect: true
      - { run: read, with: { id: RUN_STATUS } }

explore:
  actions:
    - run: look_at_values
    - run: look_at_status
    - { run: read, choose: { id: [RUN_STATUS, PROGRAM_NAME, TIME_LEFT, LAYER, DWELL_LEFT, POSITIONS, LINE_NUMBER] } }
    - { run: try_override, choose: { id: [FEED_OVERRIDE], percent: [test_feed_override, -test_feed_override, 0] } }
    - { run: try_override, choose: { id: [EXTRUDER_OVERRIDE], percent: [test_extruder_override, -test_extruder_override, 0] } }
    - { run: try_global, choose: { id: [free_global, first_free_global, last_free_global], value: ["'7.25'", "'-3'", "'0'"] } }
    - run: call_anew
  last: look_at_values
