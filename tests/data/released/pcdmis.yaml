format: 1
name: pcdmis
title: PC-DMIS in Valisys mode
document: Valisys Mode
notice: >-
  Even a read-only run sends CH, which takes PC-DMIS into execute mode until CF.
unreachable:
  hint: >-
    Is Valisys mode enabled in PCDLRN.INI (ValisysTCPIPPort or ValisysCommPort), and is PC-DMIS
    running with a part program open?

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

transport:
  port: 5440
  serial: true
framing:
  delimiter: "\r"
  also_ends: "\n"
  filler: "\n\0"
  single_bytes: "\x03"
  telnet: true

messages:
  command: { from: host, abstract: true, any_case: true, replies: [ack, error], within: reply_budget }
  allocate: { extends: command, text: CH, effect: read, replies: [ready, error], within: dialog_budget }
  release: { extends: command, text: CF, effect: read, within: dialog_budget }
  host_units: { extends: command, text: "SH{units:INCH|METRIC}", effect: read }
  read_position: { extends: command, text: PG, effect: read, replies: [position, error] }
  table_units: { extends: command, text: "SR{units:DEGREES|RADIANS}", effect: write }
  machine_units: { extends: command, text: "SC{units:INCH|METRIC}", effect: write }
  print_to_screen: { extends: command, text: "PR{line:text}", effect: write }
  print_to_printer: { extends: command, text: "LP{line:text}", effect: write }
  begin_sequence: { extends: command, text: BI, effect: motion }
  move_speed: { extends: command, text: "MS{percent:decimal}", effect: motion }
  probe_speed: { extends: command, text: "PS{percent:decimal}", effect: motion }
  search_distance: { extends: command, text: "SS{distance:decimal}", effect: motion }
  move: { extends: command, text: "MPX{x:decimal}Y{y:decimal}Z{z:decimal}", effect: motion, within: move_ack_budget }
  measure:
    extends: command
    text: "MMX{x:decimal}Y{y:decimal}Z{z:decimal}"
    effect: motion
    replies: [position, error]
    within: motion_budget
  rotate_head: { extends: command, text: "PPA{a:decimal}B{b:decimal}", effect: motion, within: motion_budget }
  rotate_table: { extends: command, text: "RP{angle:decimal}", effect: motion, within: motion_budget }
  end_sequence: { extends: command, text: EI, effect: motion, within: motion_budget }
  change_tool: { extends: command, text: "TC{number:integer}", effect: motion, within: motion_budget }
  manual_hit: { extends: command, text: MH, effect: operator, replies: [position, error], within: never }
  ask_operator: { extends: command, text: MG, effect: operator, replies: [operator_text, error], within: never }
  # Ctrl-C aborts anybody's move. No reply to it is published; an EF is legal at any time.
  abort: { from: host, text: "\x03", effect: motion, cancels: true }

  ack: { from: device, text: CS }
  ready: { from: device, text: "CR{head:PH9?}" }
  position: { from: device, text: "CLX{x:decimal}Y{y:decimal}Z{z:decimal}" }
  operator_text: { from: device, text: "CD{line:text}" }
  error: { from: device, text: "EF{line:text}", unsolicited: true, failure: true }

pairing:
  # What PC-DMIS does with a command before CH is not published.
  excused: "!state.allocated && !is(request, allocate)"

recognise: [allocate, release, host_units, read_position, move, measure, rotate_head, begin_sequence, end_sequence, ready, position]

state:
  allocated: { type: bool, initial: false, about: CH has been sent and CF has not }
  released: { type: bool, initial: false, about: CF has been sent on this connection }
  refused: { type: bool, initial: false, about: The last CH got an EF }
  units_sent: { type: bool, initial: false, about: SH has been sent since CH }
  unit: { type: number, about: Millimetres per unit of SH }
  in_sequence: { type: bool, initial: false, about: BI has been acknowledged and EI has not been sent }
  disturbed: { type: bool, about: An EF or Ctrl-C came after the last MP was sent }
  x: { type: number, about: The last position commanded by MP }
  y: { type: number }
  z: { type: number }
  moving: { type: bool, scope: device, about: A move may be under way }
  acknowledged_move: { type: bool, scope: device, about: "An MP was sent, and no EI has confirmed its end" }

updates:
  - { on: allocate, set: { allocated: true, units_sent: false, unit: null, in_sequence: false } }
  - { on: [ready, error], when: "is(request, allocate)", set: { refused: "is(reply, error)" } }
  - { on: release, set: { allocated: false, released: true, in_sequence: false } }
  - { on: host_units, set: { units_sent: true } }
  - on: host_units
    when: is(reply, ack)
    set:
      unit: "request.units == 'INCH' ? 25.4 : 1.0"
      x: "state.x * state.unit / (request.units == 'INCH' ? 25.4 : 1.0)"
      y: "state.y * state.unit / (request.units == 'INCH' ? 25.4 : 1.0)"
      z: "state.z * state.unit / (request.units == 'INCH' ? 25.4 : 1.0)"
  - { on: begin_sequence, when: "is(reply, ack)", set: { in_sequence: true, x: null, y: null, z: null } }
  - { on: end_sequence, set: { in_sequence: false } }
  - { on: move, set: { disturbed: false, acknowledged_move: true } }
  - on: [move, measure, manual_hit, rotate_head, rotate_table, change_tool]
    set: { x: null, y: null, z: null }
  - { on: move, when: "is(reply, ack) && !state.disturbed", set: { x: request.x, y: request.y, z: request.z } }
  - { on: [abort, error], set: { disturbed: true, x: null, y: null, z: null } }
  - { on: abort, set: { in_sequence: null, moving: false, acknowledged_move: false } }
  - { on: [move, measure, rotate_head, rotate_table, change_tool], set: { moving: true } }
  - on: [measure, rotate_head, rotate_table, change_tool]
    when: "!is(reply, error)"
    set: { moving: state.acknowledged_move.orValue(false) }
  - { on: [end_sequence, release], when: "is(reply, ack)", set: { moving: false, acknowledged_move: false } }

remarks:
  - { on: error, say: "The device reported an error: EF{message.line}" }

requirements:
  reply-ends-in-cr:
    about: Every reply ends in one CR, with no LF.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol
    check: [framing, filler]
  ch-reply:
    about: CH gives CR or CRPH9, and nothing else.
    level: must
    side: device
    source: Command CH
    check: message
    on: ready
  position-format:
    about: A position is CLX<x>Y<y>Z<z>, with decimal points and no blanks.
    level: must
    side: device
    source: Commands PG, MH and MM
    check: message
    on: position
  reply-of-documented-kind:
    about: Each command gets its documented reply or EF<text>, and no echo.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol
    check: [reply, message]
  one-reply-per-command:
    about: Each command gets exactly one reply, and only an EF comes unasked.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol; Error Notification
    check: [answered, solicited]
  mp-acknowledged-at-once:
    about: MP is acknowledged at once, not when the move ends.
    level: must
    side: device
    origin: budget
    source: Command MP, with the setting move_ack_budget
    check: deadline
    on: move
    hint: The device may be waiting for the move to end.
  reply-in-time:
    about: Each command is answered within its time budget.
    level: must
    side: device
    origin: budget
    source: The settings reply_budget, dialog_budget and motion_budget
    check: deadline
    hint: PC-DMIS may be showing a dialog, or have no part program open.
  ch-reports-head:
    about: CH tells whether an indexing head is fitted.
    level: must
    side: device
    source: Command CH
    on: allocate
    when: is(reply, ready)
    assert: (reply.head != '') == has_head
    expected: "{has_head ? 'CRPH9' : 'CR'}, since has_head is {has_head}"
  pg-reports-commanded-position:
    about: Between BI and EI, PG returns the last position commanded by MP, in the units of SH.
    level: must
    side: device
    source: Command PG
    on: read_position
    when: state.in_sequence && known(state.x)
    assert: >-
      near(reply.x, state.x, position_tolerance)
      && near(reply.y, state.y, position_tolerance)
      && near(reply.z, state.z, position_tolerance)
    expected: X{state.x} Y{state.y} Z{state.z}, within {position_tolerance}

  command-succeeds:
    about: A valid command on a ready machine is carried out.
    level: must
    side: device
    source: Error Notification
    check: scenario
  sh-sets-units:
    about: The same point reads 25.4 times as large after SHMETRIC as after SHINCH.
    level: must
    side: device
    source: Command SH
    check: live
  sc-changes-nothing:
    about: SC is acknowledged and has no effect.
    level: must
    side: device
    source: Command SC
    check: live
  tc-is-acknowledged:
    about: TC is acknowledged.
    level: must
    side: device
    source: Command TC
    check: live
  ei-waits-for-moves:
    about: EI is not acknowledged before the sequence's moves can have ended.
    level: must
    side: device
    source: Command EI
    check: live
  rp-waits-for-table:
    about: RP is not acknowledged before the table's move can have ended.
    level: must
    side: device
    source: Command RP
    check: live
  lower-case-is-accepted:
    about: Commands are accepted in lower case.
    level: should
    side: device
    source: Subset of Valisys Commands for Simple Testing Purposes
    check: live
  typed-command-is-understood:
    about: A command that arrives byte by byte is understood.
    level: should
    side: device
    source: Methods for Testing the Setup/Configuration
    check: live
  unknown-command-gets-ef:
    about: An unknown command gets an EF, and the next command still works.
    level: should
    side: device
    origin: inferred
    source: Error Notification
    check: live
  ch-works-again:
    about: CH works again after CF, and after a reconnect.
    level: should
    side: device
    origin: inferred
    source: Commands CH and CF
    check: live

  host-commands-are-known:
    about: The host sends only known, well-formed commands, each ended by CR.
    level: must
    side: host
    source: Details of Valisys Command / Response Protocol
    check: [framing, message]
  host-sends-ch-first:
    about: The host begins with CH.
    level: must
    side: host
    source: General use notes
    on: command
    assert: state.allocated || is(message, allocate)
    expected: CH before any other command
  host-sends-sh-first:
    about: SH comes before any command with a position or a distance.
    level: should
    side: host
    source: Command SH
    on: [move, measure, search_distance]
    when: state.allocated
    assert: state.units_sent
  host-no-manual-hit-in-sequence:
    about: The host sends no MH between BI and EI.
    level: should
    side: host
    source: Command BI
    on: manual_hit
    assert: "!state.in_sequence"
  host-sends-cf-last:
    about: The host sends CF before it closes the connection.
    level: should
    side: host
    source: General use notes
    on: closed
    when: "!state.refused.orValue(false)"
    assert: "!state.allocated"
  host-uses-upper-case:
    about: The host sends commands in upper case.
    level: should
    side: host
    source: Subset of Valisys Commands for Simple Testing Purposes
    on: command
    assert: message.exact_case
  host-sends-nothing-after-cr:
    about: The host sends nothing between a CR and its next command.
    level: should
    side: host
    source: Details of Valisys Command / Response Protocol
    check: filler
    hint: Telnet clients add a LF or a NUL, and option bytes.

cleanup:
  - undo: a move that may still be under way
    after: [move, measure, rotate_head, rotate_table, change_tool]
    when: state.moving
    steps:
      - send: abort
      # After CF, or on a new connection, PC-DMIS takes no command before CH.
      - &allocate-again { if: "!state.allocated", send: allocate }
      # Ctrl-C has no reply, so only the reply to a later command shows that it arrived.
      - { send: host_units, with: { units: METRIC }, expect: [ack, error], within: dialog_budget }
  - undo: the open BI sequence
    after: begin_sequence
    unless: [end_sequence, release]
    steps:
      # Ctrl-C may have ended the sequence already, and then an EF is a fair reply.
      - { if: state.allocated.orValue(true), send: end_sequence, expect: [ack, error], within: dialog_budget }
  - undo: the move speed
    after: move_speed
    steps:
      - *allocate-again
      - { send: move_speed, with: { percent: leave_move_speed } }
  - undo: the probing speed
    after: probe_speed
    steps: [*allocate-again, { send: probe_speed, with: { percent: leave_probe_speed } }]
  - undo: the search distance
    after: search_distance
    steps:
      - *allocate-again
      - { send: host_units, with: { units: METRIC } }
      - { send: search_distance, with: { distance: leave_search_distance } }
  - undo: the rotary table's units
    after: table_units
    steps: [*allocate-again, { send: table_units, with: { units: leave_table_units } }]
  - undo: PC-DMIS, in execute mode since CH
    after: allocate
    unless: release
    steps: [*allocate-again, { send: release }]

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

replay:
  volatile:
    - { on: [measure, manual_hit], fields: [x, y, z] }
    # PG is the actual position unless an MP in an open sequence has commanded one.
    - { on: read_position, when: "!(state.in_sequence && known(state.x)).orValue(false)", fields: [x, y, z] }
    - { on: command, fields: [line] }
  tolerances: { x: position_tolerance, y: position_tolerance, z: position_tolerance }
