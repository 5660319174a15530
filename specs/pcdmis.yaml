format: 1
name: pcdmis
title: PC-DMIS in Valisys mode
document: Valisys Mode

include:
  - pcdmis/messages.yaml
  - pcdmis/rules.yaml
  - pcdmis/safety.yaml
  - pcdmis/scenarios.yaml
  - pcdmis/replay.yaml

params:
  reply_budget: { default: 2s, about: Longest wait for a command that moves nothing }
  dialog_budget: { default: 10s, about: "Longest wait for CH and CF, which open and close a dialog" }
  move_ack_budget: { default: 1s, about: "Longest wait for MP, which is acknowledged at once" }
  motion_budget: { default: 120s, about: Longest wait for a command that ends with a move }
  operator_wait: { default: 10min, about: How long a live test waits for the operator }
  position_tolerance: { default: 0.001, about: "How far two equal positions may differ, in the units of SH" }
  has_head: { type: bool, about: An indexing head is fitted }
  has_rotary_table: { type: bool, about: A rotary table is fitted }
  start_x: { type: number, about: "Start of the test move, in mm. The way to it must be clear" }
  start_y: { type: number, about: "Start of the test move, in mm" }
  start_z: { type: number, about: "Start of the test move, in mm" }
  end_x: { type: number, about: "End of the test move, in mm" }
  end_y: { type: number, about: "End of the test move, in mm" }
  end_z: { type: number, about: "End of the test move, in mm" }
  least_move_time: { type: duration, about: The test move cannot end sooner than this at test_move_speed }
  touch_x: { type: number, about: "A point to measure, in mm, reached from the end of the test move" }
  touch_y: { type: number, about: "A point to measure, in mm" }
  touch_z: { type: number, about: "A point to measure, in mm" }
  head_a: { type: number, about: "A safe A angle for the head, in degrees. The head stays there" }
  head_b: { type: number, about: "A safe B angle for the head, in degrees" }
  table_start: { type: number, about: "Start of the table's test move, in degrees" }
  table_end: { type: number, about: "End of the table's test move, in degrees" }
  least_table_time: { type: duration, about: The table's test move cannot end sooner than this }
  tool: { type: integer, about: A tool number for TC }
  test_move_speed: { type: number, about: "Move speed during the tests, in percent" }
  test_probe_speed: { type: number, about: "Probing speed during the tests, in percent" }
  test_search_distance: { type: number, about: "Search distance during the tests, in mm" }
  leave_move_speed: { type: number, about: "Move speed to leave behind, in percent. It cannot be read back" }
  leave_probe_speed: { type: number, about: "Probing speed to leave behind, in percent" }
  leave_search_distance: { type: number, about: "Search distance to leave behind, in mm" }
  leave_table_units: { type: text, pattern: DEGREES|RADIANS, about: "Table units to leave behind: DEGREES or RADIANS" }
