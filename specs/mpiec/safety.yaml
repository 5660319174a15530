# MPiec: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run takes the controller's one streaming connection. Stopping a stream does not stop
  the G-code that the controller has already buffered.
unreachable:
  hint: >-
    Is Read_GCode_Stream enabled and valid on the controller, on this port, with no other host connected?

conditions:
  shows_no_error: message.read_error_id == 0 && message.move_error_id == 0
  has_travel_limits: known(x_min) || known(x_max) || known(y_min) || known(y_max) || known(z_min) || known(z_max)
  # Anything unknown is worth a look, and is then refused by a limit that is set.
  may_move(axis): (!block_is_plain || block_moves && message.gcode.has_word(AXES[axis])).orValue(true)

pacing:
  on: status
  room: "message.current ? message.bytes_available : 0"
  healthy: shows_no_error
  within: progress_wait
  busy: message.in_use || state.running
  busy_within: program_wait

safety:
  refusals:
    - when: test_program.matches(r'[\x00-\x08\x0B\x0C\x0E-\x1F\x7F]')
      say: test_program holds control characters, so it is not a G-code program
    - when: AXES.exists(axis, preamble.has_word(axis)) || !is_plain(preamble)
      say: preamble may hold only modal codes that move nothing, such as G21 G90 G17 G54
    - when: has_travel_limits && !is_plain(test_program)
      say: test_program has a code such as G28, G81 or M98, whose moves cannot be held to the limits
    - { when: test_feed <= 0.0, say: test_feed must be above 0 }

  alarms:
    - on: status
      when: message.read_error_id != 0
      say: "Read_GCode_Stream reports ErrorID {message.read_error_id} at row {message.error_row}: {message.error_string}"
    - { on: status, when: message.move_error_id != 0, say: "MovePath reports ErrorID {message.move_error_id}" }
  moves: block
  reconnect_within: reconnect_wait
  last_seen:
    - on: status
      say: >-
        X{fixed(position[0], 3)} Y{fixed(position[1], 3)} Z{fixed(position[2], 3)} mm from the part's origin,
        {message.in_use ? 'still moving' : 'at rest'}

  proofs:
    at-rest:
      about: The controller shows no error, no path is running, and the axes stand still
      before: change
      steps: [{ run: see_idle }, { run: see_steady }]
    still-idle:
      about: Nobody has started a path since
      before: change
      per: scenario
      steps: [{ run: see_idle }]

  limits:
    - { name: X, unit: mm, on: block, when: may_move(0), value: coordinate(0), min: x_min, max: x_max }
    - { name: Y, unit: mm, on: block, when: may_move(1), value: coordinate(1), min: y_min, max: y_max }
    - { name: Z, unit: mm, on: block, when: may_move(2), value: coordinate(2), min: z_min, max: z_max }
    - { name: lowest X of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(0, -1.0)", min: x_min }
    - { name: highest X of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(0, 1.0)", max: x_max }
    - { name: lowest Y of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(1, -1.0)", min: y_min }
    - { name: highest Y of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(1, 1.0)", max: y_max }
    - { name: lowest Z of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(2, -1.0)", min: z_min }
    - { name: highest Z of an arc, unit: mm, on: block, when: block_is_arc, value: "arc_reach(2, 1.0)", max: z_max }
    - name: feed
      unit: mm/min
      on: block
      when: message.gcode.has_word('F') && !has_code(4.0)
      value: message.gcode.word('F') * block_unit
      max: feed_max
    - name: first approach
      unit: mm
      on: block
      when: block_moves
      only_first: true
      value: distance(block_goal, state.goal)
      max: longest_approach

cleanup:
  - undo: the G-code that the controller has buffered, which nothing here can stop
    after: block
    when: state.running
    read_back:
      - receive: status
        until: "!message.in_use && (!state.running || quiet_for > steady_time)"
        within: status_budget + steady_time
        advice: the machine may still be moving
  # The status does not show modal codes, and sending G-code to a machine that has failed a test is no cleanup.
  - undo: G91, incremental moves
    after: block
    when: state.incremental.orValue(false)
    # Many part programs end in G91.
    trace_may_leave: true
    read_back:
      - { assert: "!state.incremental", advice: send G90 before the next program }
