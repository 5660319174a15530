# PC-DMIS: what is remembered from one message to the next.
format: 1

state:
  allocated: { type: bool, initial: false, about: CH has been sent and CF has not }
  released: { type: bool, initial: false, about: CF has been sent on this connection }
  refused: { type: bool, initial: false, about: The last CH got an EF }
  errors: { type: integer, initial: 0, about: How many EFs have come since CH }

  units_sent: { type: bool, initial: false, about: SH has been sent since CH }
  unit: { type: number, about: Millimetres per unit of SH }
  table_unit: { type: number, scope: device, about: Degrees per unit of SR }
  search: { type: number, about: "The search distance of SS, in mm" }

  in_sequence: { type: bool, initial: false, about: BI has been acknowledged and EI has not been sent }
  disturbed: { type: bool, about: An EF or Ctrl-C came after the last MP was sent }
  commanded: { type: numbers, about: "The last position commanded by MP, in mm" }
  destination: { type: numbers, about: "Where the sequence that has just ended was to leave the machine, in mm" }
  ended_at: { type: time, about: When EI was acknowledged }
  has_arrived: { type: bool, scope: device, about: The machine was seen where the last sequence was to leave it }
  moving: { type: bool, scope: device, about: A move may be under way }
  acknowledged_move: { type: bool, scope: device, about: "An MP was sent, and no EI has confirmed its end" }

  reading: { type: numbers, about: "What PG last gave, if no move has been commanded since" }
  reading_unit: { type: number, about: Millimetres per unit of that reading }
  sc_sent: { type: bool, about: SC has been sent since that reading }
  place: { type: numbers, scope: device, about: "Where PG last showed the machine to be, in mm" }
  first_place: { type: numbers, scope: device, about: "Where PG first showed it to be, in mm" }
  left_at: { type: numbers, scope: device, about: "Where the last sequence was seen to end, in mm, until anything may have moved it" }
  touched: { type: bool, about: The last MM has given its point }

  awaited: { type: bool, initial: false, about: "EI or MM has been sent, and nothing has come back" }
  aborting: { type: bool, initial: false, about: "Ctrl-C has been sent, and no command since" }
  replies_to_come: { type: integer, about: "How many replies may still follow Ctrl-C: its own EF, and one to a waiting EI or MM" }
  abort_answered: { type: bool, about: An EF has followed the last Ctrl-C }
  answers_abort: { type: bool, scope: device, about: An EF followed the first Ctrl-C }
  aborted_goal: { type: numbers, about: "Where the machine was going when Ctrl-C was sent, in mm" }
  has_stopped_short: { type: bool, scope: device, about: Ctrl-C has been seen to stop a move }

updates:
  # The job.
  - { on: allocate, set: { allocated: true, units_sent: false, unit: null, in_sequence: false, search: null, errors: 0 } }
  - { on: [ready, error], when: "is(request, allocate).orValue(false)", set: { refused: "is(reply, error)" } }
  - { on: release, set: { allocated: false, released: true, in_sequence: false } }
  - { on: error, set: { errors: state.errors + 1 } }

  # Settings.
  - { on: host_units, set: { units_sent: true } }
  - { on: host_units, when: acknowledged, set: { unit: mm_per(request.units) } }
  - on: table_units
    when: acknowledged
    set: { table_unit: "request.units == RADIANS ? degrees(1.0) : 1.0" }
  - { on: search_distance, when: acknowledged, set: { search: request.distance * state.unit } }

  # Ctrl-C. It comes before the moves, which forget what it has cancelled.
  - on: abort
    set:
      aborting: true
      abort_answered: false
      aborted_goal: state.commanded
      in_sequence: null
      replies_to_come: "(state.answers_abort.orValue(true) ? 1 : 0) + (state.awaited.orValue(false) ? 1 : 0)"
  - { on: [ack, position, error], when: state.aborting, set: { replies_to_come: state.replies_to_come - 1 } }
  - { on: error, when: state.aborting, set: { abort_answered: true } }
  - on: command
    when: state.aborting
    set: { aborting: false, answers_abort: state.answers_abort.orValue(state.abort_answered) }
  - { on: [end_sequence, measure], set: { awaited: true } }
  - { on: [ack, position, error], set: { awaited: false } }

  # Where the machine has been sent.
  - { on: begin_sequence, when: acknowledged, set: { in_sequence: true, commanded: null, destination: null } }
  - { on: end_sequence, set: { in_sequence: false } }
  - on: end_sequence
    when: acknowledged
    set: { destination: state.commanded, ended_at: reply.time, commanded: null }
  - on: [allocate, move, measure, manual_hit, rotate_head, rotate_table, change_tool, abort, error]
    set: { commanded: null, destination: null }
  - { on: [abort, error], set: { disturbed: true } }
  - { on: move, set: { disturbed: false, acknowledged_move: true } }
  - { on: move, when: acknowledged && !state.disturbed, set: { commanded: target_mm } }
  - { on: measure, set: { touched: false } }
  - { on: measure, when: reports_position, set: { touched: true } }

  # Whether it may be moving.
  - { on: [move, measure, rotate_head, rotate_table, change_tool], set: { moving: true } }
  - on: [measure, rotate_head, rotate_table, change_tool]
    when: "!is(reply, error)"
    set: { moving: state.acknowledged_move.orValue(false) }
  - { on: [end_sequence, release], when: acknowledged, set: { moving: false, acknowledged_move: false } }
  - { on: abort, set: { moving: false, acknowledged_move: false } }

  # Where it has been seen.
  - { on: [allocate, move, measure, manual_hit, rotate_head, rotate_table, abort], set: { reading: null } }
  - { on: machine_units, set: { sc_sent: true } }
  - on: read_position
    when: reports_position
    set: { reading: reported, reading_unit: state.unit, sc_sent: false }
  - { on: read_position, when: reports_position && !state.in_sequence, set: { place: reported_mm } }
  - on: read_position
    when: (reports_position && state.unit == 1.0 && !state.in_sequence).orValue(false) && !known(state.first_place)
    set: { first_place: reported }
  - on: read_position
    when: reports_position && known(state.destination)
    set:
      has_arrived: near(reported_mm, state.destination, arrival_slack_mm)
      left_at: "near(reported_mm, state.destination, arrival_slack_mm) ? state.destination : null"
      destination: null
  - on: [move, measure, manual_hit, ask_operator, rotate_head, rotate_table, change_tool, abort, error]
    set: { left_at: null }
  - on: read_position
    when: reports_position && known(state.aborted_goal) && !state.in_sequence
    set:
      has_stopped_short: state.has_stopped_short.orValue(false) || distance(reported_mm, state.aborted_goal) > 1.0
      aborted_goal: null
