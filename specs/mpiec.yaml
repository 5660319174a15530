format: 1
name: mpiec
title: Yaskawa MPiec, G-code streaming
document: Using GCodeComm.DLL for G Code Streaming (AN.MPIEC.24)

include:
  - mpiec/messages.yaml
  # Updates run in this order, and those on progress need the state from before the block at hand.
  - mpiec/progress.yaml
  - mpiec/gcode.yaml
  - mpiec/rules.yaml
  - mpiec/behaviour.yaml
  - mpiec/retired.yaml
  - mpiec/safety.yaml
  - mpiec/steps.yaml
  - mpiec/scenarios.yaml
  - mpiec/explore.yaml
  - mpiec/replay.yaml

params:
  packet_version: { default: 20180103, about: The version of the status packet }
  first_status_budget: { default: 2s, about: Longest time from connecting to the first status }
  status_budget: { default: 1s, about: Longest time between two statuses }
  status_port: { type: integer, optional: true, about: "The host's UDP port for status. Unless set, the TCP port + 1" }
  progress_wait: { default: 30s, about: How long the controller may show no progress while it has moves to make }
  program_wait: { default: 5min, about: "How long a live test waits for a program to end, or for a dwell or an M code" }
  idle_time: { default: 3s, about: "After the last move, how long to wait for ExecutedTotal to reach ProcessedTotal" }
  steady_time: { default: 500ms, about: How long the machine must stand still before a live test moves it }
  pause_time: { default: 2200ms, about: How long a live test pauses the stream }
  reconnect_wait: { default: 10s, about: How long the controller may take to accept a new connection }

  follow_program:
    default: false
    live_default: true
    about: Compare the status with the G-code that was sent. Nobody may hold or stop the machine. True in a live test and false for a capture
  pcs_shows_program: { default: true, about: "PCSPosition is in the program's coordinates, with no offset or transformation between them" }
  pcs_is_rotated: { default: false, about: "The part's axes are not parallel to the machine's" }
  mm_per_unit: { default: 1.0, about: "The unit of the positions in the status, in mm. 25.4 for a machine that is set up in inches" }
  position_tolerance: { default: 0.03, about: "How far from a move's end the axes may stop, in mm. The noise seen at rest is added" }
  rest_tolerance: { default: 0.1, about: "How far the position may wander while the machine stands still, in mm" }
  path_tolerance: { default: 0.5, about: "How far the axes may leave a move's path, as at a rounded corner, in mm" }
  position_lag: { default: 100ms, about: How far the position may lag behind ByteOffset }
  velocity_tolerance: { default: 0.5, about: The largest velocity that the status may show at rest }

  preamble:
    type: text
    optional: true
    about: "The modal codes that start each connection, such as G21 G90. Unless set, the units and G90 of test_program"
  test_block: { type: text, about: One safe G-code move that does not depend on where the machine stands }
  test_program:
    type: file
    optional: true
    about: A short, safe G-code program, or the path of one. It is also paused, and cut off and resumed part-way
  free_travel:
    type: number
    optional: true
    about: "How far X, Y and Z can travel each way from the part's origin with nothing in the way, in mm. At least 100"
  test_feed: { type: number, optional: true, about: "A safe feed for moves within free_travel, in mm a minute" }
  longest_block: { default: 78, about: "The longest block to send, in characters" }
  gcode_forms:
    type: text
    optional: true
    pattern: '((G0|G20|G91|feed|lower-case|short|LF)[ ,]*)*'
    about: "What else the controller is meant to obey, out of: G0 G20 G91 feed lower-case short LF"

  x_min: { type: number, optional: true, about: "Send no move to an X below this, in mm" }
  x_max: { type: number, optional: true, about: "Send no move to an X above this, in mm" }
  y_min: { type: number, optional: true, about: "Send no move to a Y below this, in mm" }
  y_max: { type: number, optional: true, about: "Send no move to a Y above this, in mm" }
  z_min: { type: number, optional: true, about: "Send no move to a Z below this, in mm" }
  z_max: { type: number, optional: true, about: "Send no move to a Z above this, in mm" }
  feed_max: { type: number, optional: true, about: "Send no feed above this, in mm a minute" }
  longest_approach: { type: number, optional: true, about: "The longest first move of a scenario or a replay, in mm" }
