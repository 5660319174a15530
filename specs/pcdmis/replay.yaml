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
    - { on: [measure, manual_hit], fields: [x, y, z] }
    # PG is the actual position unless an MP in an open sequence has commanded one.
    - { on: read_position, when: "!(state.in_sequence && known(state.x)).orValue(false)", fields: [x, y, z] }
    - { on: command, fields: [line] }
  tolerances: { x: position_tolerance, y: position_tolerance, z: position_tolerance }
