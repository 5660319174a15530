# PC-DMIS: what is remembered, and what is judged.
format: 1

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
