# PC-DMIS: the live tests.
format: 1

scenarios:
  allocate-and-release:
    about: CH and CF
    steps:
      # CH after CF is only a recommendation, so a device that refuses it gets a new connection.
      - &begin
        do:
          - { if: state.released, send: allocate, expect: [ready, error] }
          - { if: state.released && state.refused, reconnect: true }
          - { if: "!state.allocated", send: allocate }
      - send: release
  position-in-both-units:
    about: PG after SHMETRIC and after SHINCH
    steps:
      - *begin
      # Scenarios that send coordinates begin with this too: in the wrong units they would crash.
      - &prove-metric
        do:
          - { send: host_units, with: { units: METRIC } }
          - { send: read_position, keep: { x: reply.x, y: reply.y, z: reply.z } }
          - { send: host_units, with: { units: INCH } }
          - { send: read_position, keep: { inch_x: reply.x, inch_y: reply.y, inch_z: reply.z } }
          - { send: host_units, with: { units: METRIC } }
          - send: read_position
            keep:
              at_rest: near(reply.x, x, position_tolerance) && near(reply.y, y, position_tolerance) && near(reply.z, z, position_tolerance)
          # A machine that moves, or stands at its origin, proves nothing about units.
          - if: at_rest && abs(x) + abs(y) + abs(z) > 1.0
            requirement: sh-sets-units
            assert: >-
              near(inch_x, x / 25.4, 2.0 * position_tolerance)
              && near(inch_y, y / 25.4, 2.0 * position_tolerance)
              && near(inch_z, z / 25.4, 2.0 * position_tolerance)
            expected: X{x / 25.4} Y{y / 25.4} Z{z / 25.4} in inches
  lower-case:
    about: Commands in lower case
    steps:
      - *begin
      - { send_raw: '"shmetric\r"', expect: ack, requirement: lower-case-is-accepted }
      - { send_raw: '"pg\r"', expect: position, requirement: lower-case-is-accepted }
  byte-by-byte:
    about: Commands that arrive one byte at a time, as from a terminal
    steps:
      - *begin
      - { send: host_units, with: { units: METRIC }, piece_size: 1, requirement: typed-command-is-understood }
      - { send: read_position, piece_size: 1, requirement: typed-command-is-understood }
  machine-units:
    about: SC is acknowledged and changes nothing
    steps:
      - *begin
      - { send: host_units, with: { units: METRIC } }
      - { send: read_position, keep: { x: reply.x, y: reply.y, z: reply.z } }
      - for: units
        in: "['INCH', 'METRIC']"
        do:
          - { send: machine_units, with: { units: units }, requirement: sc-changes-nothing }
          - send: read_position
            requirement: sc-changes-nothing
            # Wide enough for scales that flicker at rest; a change of units is far larger.
            assert: near(reply.x, x, 0.1) && near(reply.y, y, 0.1) && near(reply.z, z, 0.1)
            expected: X{x} Y{y} Z{z}, as before SC
  print:
    about: PR and LP
    steps:
      - *begin
      - { send: print_to_screen, with: { line: "'wiregauge test'" } }
      - { send: print_to_printer, with: { line: "'wiregauge test'" } }
  table-units:
    about: SR with both units
    steps:
      - *begin
      - { send: table_units, with: { units: RADIANS } }
      - { send: table_units, with: { units: DEGREES } }
  unknown-command:
    about: A command that PC-DMIS does not know
    steps:
      - *begin
      - { send_raw: '"ZZ\r"', expect: error, within: reply_budget, requirement: unknown-command-gets-ef }
      - { send: host_units, with: { units: METRIC }, requirement: unknown-command-gets-ef }
  move:
    about: The test move, timed up to the reply to EI, and the way back with PG in both units
    steps:
      - *begin
      - *prove-metric
      - { send: move_speed, with: { percent: test_move_speed } }
      - send: begin_sequence
      - { send: move, with: { x: start_x, y: start_y, z: start_z } }
      - send: read_position
      - send: end_sequence
      # Nothing comes between MP and EI, since on a slow line it could take as long as the move.
      - send: begin_sequence
      - { send: move, with: { x: end_x, y: end_y, z: end_z }, keep: { started: request.time } }
      - { send: end_sequence, keep: { move_took: reply.time - started } }
      - requirement: ei-waits-for-moves
        assert: move_took >= least_move_time
        expected: at least {least_move_time} from MP to the reply to EI
      - send: begin_sequence
      - { send: move, with: { x: start_x, y: start_y, z: start_z } }
      - send: read_position
      - { send: host_units, with: { units: INCH } }
      - send: read_position
      - { send: host_units, with: { units: METRIC } }
      - send: end_sequence
  measure:
    about: MM, after setting the probing speed and the search distance
    steps:
      - *begin
      - *prove-metric
      - { send: move_speed, with: { percent: test_move_speed } }
      - { send: probe_speed, with: { percent: test_probe_speed } }
      - { send: search_distance, with: { distance: test_search_distance } }
      - send: begin_sequence
      - { send: move, with: { x: start_x, y: start_y, z: start_z } }
      - { send: move, with: { x: end_x, y: end_y, z: end_z } }
      - { send: measure, with: { x: touch_x, y: touch_y, z: touch_z } }
      - { send: move, with: { x: end_x, y: end_y, z: end_z } }
      - send: end_sequence
  rotate-head:
    about: PP
    needs: has_head
    steps:
      - *begin
      - { send: rotate_head, with: { a: head_a, b: head_b } }
  rotate-table:
    about: RP, and the time that it takes
    needs: has_rotary_table
    steps:
      - *begin
      - { send: table_units, with: { units: DEGREES } }
      - { send: rotate_table, with: { angle: table_start } }
      - { send: rotate_table, with: { angle: table_end }, keep: { move_took: reply.time - request.time } }
      - requirement: rp-waits-for-table
        assert: move_took >= least_table_time
        expected: at least {least_table_time} from RP to its reply
  change-tool:
    about: TC
    steps:
      - *begin
      - { send: change_tool, with: { number: tool }, requirement: tc-is-acknowledged }
  operator:
    about: MH and MG
    steps:
      - *begin
      - { send: host_units, with: { units: METRIC } }
      - say: Take a manual hit, then type a message into PC-DMIS.
      - { send: manual_hit, within: operator_wait }
      - { send: ask_operator, within: operator_wait }
  # It comes last, since a device that fails it may take no CH afterwards.
  allocate-again:
    about: CH after CF, and on a new connection
    steps:
      - *begin
      - send: release
      - wait: 100ms
      - { send: allocate, requirement: ch-works-again }
      - send: release
      - reconnect: true
      - { send: allocate, requirement: ch-works-again }
