# PC-DMIS: what may differ between a recording and its replay.
format: 1

replay:
  volatile:
    - { on: [measure, manual_hit], fields: [x, y, z] }
    # PG is the actual position unless an MP in an open sequence has commanded one.
    - { on: read_position, when: "!(state.in_sequence && known(state.x)).orValue(false)", fields: [x, y, z] }
    - { on: command, fields: [line] }
  tolerances: { x: position_tolerance, y: position_tolerance, z: position_tolerance }
