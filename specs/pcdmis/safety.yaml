# PC-DMIS: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run sends CH, which takes PC-DMIS into execute mode until CF.
unreachable:
  hint: >-
    Is Valisys mode enabled in PCDLRN.INI (ValisysTCPIPPort or ValisysCommPort), and is PC-DMIS
    running with a part program open?

conditions:
  # The texts are not published. This only keeps a real alarm from passing for an answer to Ctrl-C.
  sounds_grave: message.line.matches(r'(?i)emergenc|e-?stop|collision|crash|probe hit|pressure|limit')
  # A reading in the wrong units is a fault of its own.
  has_strayed: >-
    state.unit == 1.0 && !state.in_sequence && !rescaled(state.left_at, reported)
    && !near(reported, state.left_at, 2.0 * arrival_slack_mm + rest_tolerance)

formulas:
  # Without an SR, the table is in the units that the profile says it rests in.
  degrees_per_table_unit: "state.table_unit.orValue(leave_table_units == 'RADIANS' ? degrees(1.0) : 1.0).orValue(1.0)"

safety:
  refusals:
    - when: known(park_x) != known(park_y) || known(park_x) != known(park_z)
      say: a park point needs all of park_x, park_y and park_z

  alarms:
    # An EF may answer Ctrl-C, or the command that Ctrl-C has cut short.
    - { on: error, when: "!state.aborting.orValue(false) || sounds_grave", say: "EF{message.line}" }
    - on: position
      when: undisturbed && has_strayed.orValue(false)
      always: true
      say: the position {reported} mm, though it was left at {state.left_at}. Somebody else may be moving it
  moves: [move, measure, rotate_head, rotate_table, change_tool]
  reconnect_within: reconnect_wait
  may_close_after: release

  last_seen:
    - on: position
      when: "!state.in_sequence && known(state.unit)"
      say: >-
        X{fixed(message.x * state.unit, 3)} Y{fixed(message.y * state.unit, 3)} Z{fixed(message.z * state.unit, 3)} mm
  locate:
    - run: begin
    - run: metric
    - send: read_position

  proofs:
    at-rest:
      about: The machine shows no error, and nobody is moving it
      before: change
      steps: [{ run: begin }, { run: prove_left_alone }]
    units:
      about: SH switches the units of every axis
      before: motion
      steps: [{ run: begin }, { run: prove_units }]

  limits:
    - { name: X, unit: mm, on: [move, measure], value: request.x * state.unit, min: x_min, max: x_max }
    - { name: Y, unit: mm, on: [move, measure], value: request.y * state.unit, min: y_min, max: y_max }
    - { name: Z, unit: mm, on: [move, measure], value: request.z * state.unit, min: z_min, max: z_max }
    - name: first approach
      unit: mm
      on: [move, measure]
      only_first: true
      value: distance(target_mm, state.place)
      max: longest_approach
    - { name: head angle A, unit: degrees, on: rotate_head, value: request.a, min: head_a_min, max: head_a_max }
    - { name: head angle B, unit: degrees, on: rotate_head, value: request.b, min: head_b_min, max: head_b_max }
    - name: table angle
      unit: degrees
      on: rotate_table
      value: request.angle * degrees_per_table_unit
      min: table_min
      max: table_max
    - { name: move speed, unit: "%", on: move_speed, value: request.percent, max: move_speed_max }
    - { name: probing speed, unit: "%", on: probe_speed, value: request.percent, max: probe_speed_max }
    - { name: search distance, unit: mm, on: search_distance, value: request.distance * state.unit, max: search_distance_max }

groups:
  resume_job:
    about: After CF, or on a new connection, PC-DMIS takes no command before CH
    steps:
      - { if: "!state.allocated", send: allocate }

cleanup:
  - undo: a move that may still be under way
    after: [move, measure, rotate_head, rotate_table, change_tool]
    when: state.moving
    steps:
      - run: send_abort
      - run: resume_job
      # Until EI, PG would give the commanded position. Ctrl-C may have ended the sequence already.
      - { send: end_sequence, expect: [ack, error], within: dialog_budget }
    read_back:
      - run: metric
      - run: watch_until_still
      - { assert: still, advice: the machine was not seen to come to rest }
  - undo: the open BI sequence
    after: begin_sequence
    unless: [end_sequence, release]
    steps:
      - { if: state.allocated.orValue(true), send: end_sequence, expect: [ack, error], within: dialog_budget }
  - undo: the move speed
    after: move_speed
    steps:
      - run: resume_job
      - { send: move_speed, with: { percent: leave_move_speed } }
  - undo: the probing speed
    after: probe_speed
    steps:
      - run: resume_job
      - { send: probe_speed, with: { percent: leave_probe_speed } }
  - undo: the search distance
    after: search_distance
    steps:
      - run: resume_job
      - run: metric
      - { send: search_distance, with: { distance: leave_search_distance } }
  - undo: the rotary table's units
    after: table_units
    steps:
      - run: resume_job
      - { send: table_units, with: { units: leave_table_units } }
  - undo: PC-DMIS, in execute mode since CH
    after: allocate
    unless: release
    steps:
      - run: resume_job
      - send: release
