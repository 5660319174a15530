# MPiec: the steps that scenarios, proofs and cleanup share.
format: 1

constants:
  # The vendor publishes no line ending. This is the one that a program written on Windows has.
  EOL: "\r\n"
  # The test's own moves stay within 4 mm of the origin until the units are proved: as inches, that is this far.
  LEAST_FREE_TRAVEL: 100.0

formulas:
  lines_of(text): text.replace(EOL, '\n').replace('\r', '\n').trim().split('\n')
  as_blocks(lines): lines.map(line, line + EOL).join('')
  code_block(code): ('G' + string(code) + EOL).orValue('')
  program_lines: lines_of(test_program)
  program_moves: program_lines.filter(line, is_move(line).orValue(true))
  # What starts each connection.
  opening: >-
    known(preamble) ? as_blocks(lines_of(preamble))
    : code_block(test_program.words('G').filter(code, code in UNIT_CODES)[0]) + code_block(last_code(test_program, [90.0]))
  # The modal codes that a text leaves in force, as blocks.
  modes_after(text): >-
    code_block(last_code(text, UNIT_CODES)) + code_block(last_code(text, [90.0]))
    + code_block(last_code(text, PLANE_CODES)) + code_block(last_code(text, WORK_OFFSET_CODES))
  feed_word: "'F' + string(test_feed)"

conditions:
  bench_has_free_travel: free_travel >= LEAST_FREE_TRAVEL && test_feed > 0.0 && pcs_shows_program
  test_program_has_a_move: size(program_moves) >= 1
  test_program_has_two_moves: size(program_moves) >= 2
  test_program_has_arcs: 2.0 in test_program.words('G') || 3.0 in test_program.words('G')
  # A resumed program runs its last move again, which only an absolute, straight move survives.
  is_straight(line): is_move(line) && (known(last_code(line, [0.0, 1.0])) || !test_program_has_arcs)
  test_program_is_absolute_with_four_straight_moves: >-
    size(program_moves.filter(line, is_straight(line))) >= 4 && is_plain(test_program)
    && !(91.0 in (opening + test_program).words('G'))
  is_as_before(place, total): >-
    near(machine_position, place, rest_tolerance) && message.executed_total == total && !message.in_use

groups:
  see_idle:
    about: The next status of this connection shows a controller that waits for G-code
    steps:
      - receive: status
        until: message.current
        within: first_status_budget + status_budget + 1s
        assert: shows_no_error
        advice: >-
          The controller shows ErrorID {max(message.read_error_id, message.move_error_id)}.
          Find its cause and clear it, and run again.
        keep:
          # One of the last two signs alone may be left from a path that was aborted.
          has_path: >-
            message.in_use
            || message.path_percent > 0.0 && message.path_percent < 100.0 && message.processed_total != message.executed_total
      - assert: "!has_path"
        advice: The controller is running a path, or holding one. Let it end or abort it, and run again.
  see_steady:
    steps:
      - receive: status
        within: status_budget
        keep: { since: message.time, first_place: machine_position, first_total: message.executed_total }
      - receive: status
        until: message.time - since >= steady_time || !is_as_before(first_place, first_total)
        within: steady_time + status_budget * 2
        assert: is_as_before(first_place, first_total)
        advice: >-
          The machine is at work: MCSPosition has gone from {first_place} to {machine_position}, and ExecutedTotal from
          {first_total} to {message.executed_total}. Stop it, and run again. If the position wanders that far at rest,
          raise rest_tolerance.

  connect:
    about: A new connection to an idle controller
    steps:
      - reconnect: true
      - run: see_idle
  finish:
    about: Waits until the status shows that all G-code is done. The rules judge where it has ended
    steps:
      - assert: follow_program
        advice: Without follow_program, a test cannot tell when a program has ended.
      - receive: status
        requirement: valid-gcode-runs
        until: "!state.running"
        within: program_wait + status_budget
        advice: The program has not ended within program_wait ({program_wait}).
      - receive: status
        until: message.time >= state.active_at
        within: status_budget
        assert: "!message.in_use"
        advice: The controller still shows a path in use, so nothing more was sent.
  send:
    takes: [gcode]
    steps:
      - { stream: gcode, requirement: valid-gcode-runs }
  carry_out:
    takes: [gcode]
    steps:
      - { run: send, with: { gcode: gcode } }
      - run: finish
  come_to_rest:
    about: Long enough for the rules on a machine at rest
    steps:
      - { receive: status, until: quiet_for > SETTLING + 50ms, within: progress_wait }

  # The test's own moves, around the part's origin.
  begin:
    about: >-
      Starts a connection in millimetres. The first move proves the units of every axis: its numbers are
      so small that it stays within free_travel as inches, and with any sign or axis mixed up
    steps:
      - run: connect
      - { run: carry_out, with: { gcode: "opening + as_blocks(['G21', 'G90', 'G1 X1.5 Y2.5 Z3.5 ' + feed_word])" } }
  begin_program:
    about: Starts a connection for the profile's G-code, once the units are proved if the bench has room for that
    steps:
      - { if: bench_has_free_travel && !state.has_arrived.orValue(false), run: begin }
      - if: "!bench_has_free_travel.orValue(false) && !state.has_arrived.orValue(false)"
        say: The controller's units are not proved. Set free_travel and test_feed to have a small first move check them.
      - run: connect
  move:
    takes: [words]
    steps:
      - { run: carry_out, with: { gcode: "'G1 ' + words + EOL" } }
  try_g91:
    about: The note lists no G codes. A controller that ignores G91 is tested with absolute moves alone
    steps:
      - if: "!state.obeys_g91.orValue(false) && !takes('G91')"
        do:
          - { run: carry_out, with: { gcode: "as_blocks(['G91', 'G1 X-1 Y-1 Z-1', 'G90'])" } }
          - run: come_to_rest
          - run: begin
