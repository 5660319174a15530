# PC-DMIS: what may differ between a recording and its replay.
format: 1

replay:
  setup:
    allocation:
      about: the start of the session (CH)
      on: allocate
      until: release
      per_connection: true
      needed_by: [{ on: [move, measure, rotate_head, rotate_table, change_tool] }]
    units:
      about: the units (SHMETRIC or SHINCH)
      on: host_units
      needed_by: [{ on: [move, measure, search_distance] }]
    table-units:
      about: the rotary table's units (SRDEGREES or SRRADIANS)
      on: table_units
      needed_by: [{ on: rotate_table }]
    move-speed: { about: the move speed (MS), on: move_speed }
    probe-speed: { about: the probing speed (PS), on: probe_speed }
    search-distance: { about: the search distance (SS), on: search_distance }
    sequence:
      about: the start of the sequence (BI)
      on: begin_sequence
      until: [end_sequence, abort, release]
      per_connection: true
  private:
    - { on: [print_to_screen, print_to_printer, operator_text], fields: line }
  volatile:
    - { on: manual_hit, fields: [x, y, z], about: points that the operator took }
    - { on: ask_operator, fields: line, about: what the operator typed }
    # PG is the actual position unless an MP in an open sequence has commanded one.
    - on: read_position
      when: "!(state.in_sequence && known(state.commanded) || state.placed && !state.moving).orValue(false)"
      fields: [x, y, z]
      about: positions that no move of the trace has led to
  measured:
    - on: [measure, read_position]
      when: "!is(request, read_position) || !state.in_sequence.orValue(false)"
      fields: [x, y, z]
      within: replay_tolerance / state.unit.orValue(1.0)
  tolerances: { x: position_tolerance, y: position_tolerance, z: position_tolerance }
  wording: line
  # A host that sends no EI reads the position until the machine has arrived.
  loops:
    - { on: position, when: "is(request, read_position)", value: "near(reported_mm, state.commanded, arrival_slack_mm)" }
  waits_for_move: end_sequence
  unbudgeted_wait: operator_wait
  depends:
    - { on: [read_position, measure, manual_hit], changed_by: host_units }
    - { on: read_position, changed_by: [move, measure] }

state:
  placed: { type: bool, initial: false, about: The machine stands where a move of this job has taken it }

updates:
  - { on: move, set: { placed: true } }
  # After MM it backs off, by as much as the bench is set to.
  - { on: [allocate, measure, manual_hit, rotate_head, change_tool, abort, error], set: { placed: false } }
