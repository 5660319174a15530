format: 1
name: pcdmis
title: PC-DMIS in Valisys mode
document: Valisys Mode

include:
  - pcdmis/messages.yaml
  - pcdmis/terms.yaml
  - pcdmis/retired.yaml
  - pcdmis/state.yaml
  - pcdmis/rules.yaml
  - pcdmis/behaviour.yaml
  - pcdmis/host-rules.yaml
  - pcdmis/safety.yaml
  - pcdmis/steps.yaml
  - pcdmis/scenarios-job.yaml
  - pcdmis/scenarios-moves.yaml
  - pcdmis/scenarios-measuring.yaml
  - pcdmis/scenarios-tools.yaml
  - pcdmis/explore.yaml
  - pcdmis/replay.yaml

params:
  reply_budget: { default: 2s, about: Longest wait for a command that moves nothing }
  dialog_budget: { default: 10s, about: "Longest wait for CH and CF, which open and close a dialog" }
  move_ack_budget: { default: 1s, about: "Longest wait for MP, which is acknowledged at once" }
  motion_budget: { default: 120s, about: Longest wait for a command that ends with a move }
  operator_wait: { default: 10min, about: How long a live test waits for the operator }
  abort_wait: { default: 1200ms, about: "How long the EF that may answer Ctrl-C can take. Keep it above ValisysErrorDelay" }
  stop_budget: { default: 1s, about: How long the machine may take to stop after Ctrl-C }
  reconnect_wait: { default: 10s, about: How long PC-DMIS may take to accept the next connection }
  steady_time: { default: 300ms, about: How long the machine must stand still before a live test changes anything }
  idle_time: { default: 3s, about: How long a live test stays silent to see whether the job outlasts a pause }
  endurance_time: { default: 10s, about: Longest time to spend on the thousand commands of the long job }
  undisturbed:
    default: false
    live_default: true
    about: Nobody jogs the machine unless MH asks for it. True in a live test and false for a capture

  position_tolerance: { default: 0.001, about: "How far two equal positions may differ, in the units of SH" }
  rest_tolerance: { default: 0.03, about: "How far the reading of a machine at rest may wander, in mm" }
  arrival_tolerance: { default: 0.05, about: "How far the axes may stand from the target of a move, in mm" }
  replay_tolerance: { default: 0.05, about: "How far a measured point or the end of a move may lie from the recorded one, in mm" }
  prehit_distance: { default: 10.0, about: "How far ahead of its target MM may find the part, in mm" }

  has_head: { type: bool, about: An indexing head is fitted }
  has_rotary_table: { type: bool, about: A rotary table is fitted }
  start_x: { type: number, about: "Start of the test move, in mm. The way to it must be clear" }
  start_y: { type: number, about: "Start of the test move, in mm" }
  start_z: { type: number, about: "Start of the test move, in mm" }
  end_x: { type: number, about: "End of the test move, in mm" }
  end_y: { type: number, about: "End of the test move, in mm" }
  end_z: { type: number, about: "End of the test move, in mm" }
  least_move_time: { type: duration, about: The test move cannot end sooner than this at test_move_speed }
  other_x: { type: number, about: "A point with a clear way to the start, in mm. Give it other signs, and decimals" }
  other_y: { type: number, about: "A point with a clear way to the start, in mm" }
  other_z: { type: number, about: "A point with a clear way to the start, in mm" }
  touch_x: { type: number, about: "A point to measure, in mm, reached from the end of the test move" }
  touch_y: { type: number, about: "A point to measure, in mm" }
  touch_z: { type: number, about: "A point to measure, in mm" }
  park_x: { type: number, optional: true, about: "Where to stand while head and table turn, in mm, with a clear way to the start" }
  park_y: { type: number, optional: true, about: "Where to stand while head and table turn, in mm" }
  park_z: { type: number, optional: true, about: "Where to stand while head and table turn, in mm" }
  head_a: { type: number, about: "A safe A angle for the head, in degrees. The head stays there" }
  head_b: { type: number, about: "A safe B angle for the head, in degrees" }
  other_head_a: { type: number, optional: true, about: "A second safe A angle, in degrees. Best with a half degree" }
  other_head_b: { type: number, optional: true, about: "A second safe B angle, in degrees. Best negative" }
  least_head_time: { type: duration, optional: true, about: The head cannot turn between its two positions sooner than this }
  table_start: { type: number, about: "Start of the table's test move, in degrees" }
  table_end: { type: number, about: "End of the table's test move, in degrees" }
  least_table_time: { type: duration, about: The table's test move cannot end sooner than this }
  tool: { type: integer, about: A tool number for TC }

  test_move_speed: { type: number, about: "Move speed during the tests, in percent" }
  creep_speed:
    type: number
    about: A speed at which a wrong move does no harm, in percent. At most a fifth of test_move_speed
  test_probe_speed: { type: number, about: "Probing speed during the tests, in percent" }
  test_search_distance: { type: number, about: "Search distance during the tests, in mm" }
  leave_move_speed: { type: number, about: "Move speed to leave behind, in percent. It cannot be read back" }
  leave_probe_speed: { type: number, about: "Probing speed to leave behind, in percent" }
  leave_search_distance: { type: number, about: "Search distance to leave behind, in mm" }
  leave_table_units: { type: text, pattern: DEGREES|RADIANS, about: "Table units to leave behind: DEGREES or RADIANS" }

  x_min: { type: number, optional: true, about: "Send no X below this, in mm" }
  x_max: { type: number, optional: true, about: "Send no X above this, in mm" }
  y_min: { type: number, optional: true, about: "Send no Y below this, in mm" }
  y_max: { type: number, optional: true, about: "Send no Y above this, in mm" }
  z_min: { type: number, optional: true, about: "Send no Z below this, in mm" }
  z_max: { type: number, optional: true, about: "Send no Z above this, in mm" }
  head_a_min: { type: number, optional: true, about: "Send no A angle below this, in degrees" }
  head_a_max: { type: number, optional: true, about: "Send no A angle above this, in degrees" }
  head_b_min: { type: number, optional: true, about: "Send no B angle below this, in degrees" }
  head_b_max: { type: number, optional: true, about: "Send no B angle above this, in degrees" }
  table_min: { type: number, optional: true, about: "Send no table angle below this, in degrees" }
  table_max: { type: number, optional: true, about: "Send no table angle above this, in degrees" }
  move_speed_max: { type: number, optional: true, about: "Send no move speed above this, in percent" }
  probe_speed_max: { type: number, optional: true, about: "Send no probing speed above this, in percent" }
  search_distance_max: { type: number, optional: true, about: "Send no search distance above this, in mm" }
  longest_approach: { type: number, optional: true, about: "Do not move if the first point is farther from the machine than this, in mm" }
