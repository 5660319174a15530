# MPiec: the live tests. Most of them only make traffic, which the rules in behaviour.yaml judge.
format: 1

constants:
  # With their comments, this many blocks take ByteOffset past 65,536.
  LONG_PROGRAM: 900

formulas:
  block_length: min(longest_block, int(state.idle_rooms[0]) - size(EOL))
  # Long enough to show a controller that sends no status while it moves.
  slow_enough: "status_budget > 1s ? status_budget + 100ms : 1100ms"
  far(mm): fixed(mm * min(free_travel / 125.0, 1.0), 3)
  # The words come last, so that they are what a short line buffer would lose.
  padded(words, length): "'(' + '.'.repeat(max(length - size(words) - 3, 0)) + ') ' + words"
  # Blocks of several lengths, so that the end of a ring buffer falls at every place in a block.
  long_block(words, number): "words + ' (' + '.'.repeat(max(block_length - number % 7 - size(words) - 3, 0)) + ')'"
  long_step(number): "'G1 X0.1 Y' + (number % 2 == 0 ? '-0.2' : '0.2')"
  long_point(number): "'G1 X' + fixed(0.1 * double(number), 1) + ' Y' + (number % 2 == 0 ? '0' : '0.2')"

scenarios:
  status:
    title: The status keeps coming
    about: Listens to the status for a second and a half
    steps:
      - { receive: datagram, until: connection.age >= 1500ms, within: first_status_budget + status_budget + 1500ms }
  reconnect:
    title: Disconnecting and connecting again
    about: The status resumes on each of three new connections
    steps:
      - { receive: datagram, within: first_status_budget }
      - for: age
        in: "[0ms, 0ms, 200ms]"
        do:
          - reconnect: true
          - { receive: datagram, until: connection.age >= age, within: first_status_budget + status_budget }

  coordinates:
    title: The axes go where they are sent
    about: Single moves with each sign, many digits and one axis alone, and with comments and blank lines
    needs: bench_has_free_travel
    steps:
      - run: begin
      - for: words
        in: "['X-2 Y-1 Z-3', 'X0.125 Y-0.875 Z2.0625', 'X3.25', 'Y1.75', 'Z-0.5', 'X0 Y0 Z0']"
        do: [{ run: move, with: { words: words } }]
      - { run: move, with: { words: "'X' + far(123.456) + ' Y' + far(-98.765) + ' Z' + far(45.678)" } }
      - for: lines
        in: >-
          [['N10 G1 X1 Y2 Z3 (X2)'],
          ['(Träger, Maß in µm)', '', 'N99999 G1 X2 Y3 Z1'],
          ['G1 X3 Y1 Z2', 'G1 X3 Y1 Z2', 'G1 X-1'],
          [padded('G1 X1.25 Y-2.25 Z3.25', block_length)],
          ['G1 X2']]
        do: [{ run: carry_out, with: { gcode: as_blocks(lines) } }]
      - { if: takes('G0'), run: carry_out, with: { gcode: "as_blocks(['G0 X-1 Y-2 Z-3'])" } }
      - { if: takes('G20'), run: carry_out, with: { gcode: "as_blocks(['G20', 'G1 X0.1 Y-0.05 Z0.15', 'G21'])" } }
      - { if: takes('G91'), run: carry_out, with: { gcode: "as_blocks(['G91', 'G1 X1 Y-1 Z0.5', 'G1 X1 Y-1 Z0.5', 'G90'])" } }
      - { if: takes('lower-case'), run: carry_out, with: { gcode: "as_blocks(['g1 x3 y2 z1'])" } }
      - { if: takes('short'), run: carry_out, with: { gcode: "as_blocks(['G01X.5Y-2.Z+1.5', 'X-.5Z2'])" } }
      - { if: takes('LF'), run: carry_out, with: { gcode: "'G1 X1 Y1 Z1\\nG1 X-3\\n'" } }

  send-string:
    title: Sending one block
    about: One block, as SendData sends it
    steps:
      - run: begin_program
      - { run: carry_out, with: { gcode: "opening + as_blocks(lines_of(test_block))" } }
      - assert: state.has_responded
        advice: The machine already stood at the end of test_block, so nothing showed. Move it away, and run again.
  send-file:
    title: Sending a program
    about: The test program, as SendFile sends it
    needs: test_program_has_a_move
    steps:
      - run: begin_program
      - { run: carry_out, with: { gcode: opening + as_blocks(program_lines) } }
  pause-and-resume:
    title: Pausing a program
    about: What has been received runs on during a pause, and the rest runs after it
    needs: test_program_has_two_moves
    steps:
      - run: begin_program
      - keep: { lines: program_lines }
      - keep: { moves: "range(0, size(lines) - 1).filter(index, is_move(lines[index]).orValue(true))" }
      - keep: { cut: "moves[size(moves) / 2]" }
      - { run: send, with: { gcode: "opening + as_blocks(lines.slice(0, cut))" } }
      # With cutter compensation, for one, a move cannot end before the next is known.
      - { if: state.plain, run: finish }
      - wait: pause_time
      - { run: carry_out, with: { gcode: "as_blocks(lines.slice(cut, size(lines)))" } }
  cancel-and-resume-from-offset:
    title: Cancelling a program and resuming it
    about: The test program is cancelled half-way, and resumed from ByteOffset on a new connection
    needs: test_program_is_absolute_with_four_straight_moves
    steps:
      - run: begin_program
      - keep: { lines: program_lines }
      - keep: { moves: "range(0, size(lines) - 1).filter(index, is_straight(lines[index]))" }
      - keep: { whole: bytes(opening + as_blocks(lines)), cut: "moves[size(moves) / 2 - 1] + 1" }
      - { run: carry_out, with: { gcode: "opening + as_blocks(lines.slice(0, cut))" } }
      - assert: known(state.moves_before[state.byte_offset])
        advice: ByteOffset {state.byte_offset} is not the start of a straight move, so the program was not resumed.
      - keep:
          done: string(whole.slice(0, state.byte_offset))
          rest: string(whole.slice(state.byte_offset, size(whole)))
      # The first block may count on the motion code and the feed of an earlier one.
      - keep:
          first: lines_of(rest)[0]
          earlier_feed: (' F' + string(last_of(done.words('F')))).orValue('')
      - keep:
          lead_in: >-
            known(last_code(first, MOTION_CODES)) && (first.has_word('F') || earlier_feed == '') ? ''
            : 'G' + string(last_code(done, [0.0, 1.0]).orValue(1.0)) + earlier_feed + EOL
      - run: connect
      - { run: carry_out, with: { gcode: opening + modes_after(done) + lead_in + rest } }

  slow-moves:
    title: The status follows the motion
    about: Three sides of a square, ever more slowly, until several statuses fall within each move
    needs: bench_has_free_travel
    steps:
      - run: begin
      - keep: { feed: "min(test_feed, 600.0)", took: 0s }
      - for: round
        in: range(1, 4)
        do:
          - if: took < slow_enough
            do:
              - { run: move, with: { words: "'X-2 Y-2 Z0 ' + feed_word" }, keep: { began: state.active_at } }
              - run: carry_out
                with: { gcode: "as_blocks(['G1 X2 F' + fixed(feed, 1), 'G1 Y2', 'G1 X-2'])" }
                keep: { took: state.active_at - began }
              - keep: { feed: "max(feed * max(seconds(took) / seconds(slow_enough + 300ms), 0.1), min(test_feed, 10.0))" }
      - if: path_tolerance < 1.0
        requirement: position-follows-motion
        assert: state.statuses_at_ends.orValue(0) < 10
        expected: a position between the corners, in one of {state.statuses_at_ends} statuses
      - if: takes('feed')
        requirement: feed-sets-speed
        assert: took >= slow_enough * 0.6
        expected: 12 mm at F{feed} to take more than {took}
  blocks-in-pieces:
    title: Blocks that arrive in pieces
    about: One block byte by byte, and one with a long pause in the middle of a number
    needs: bench_has_free_travel
    steps:
      - run: begin
      - { send_raw: "'G1 X-1.25 Y0.5 Z2' + EOL", piece_size: 1 }
      - run: finish
      # The first piece alone is a harmless move, to Z1.
      - { send_raw: "'G1 X2.5 Y-1.5 Z1.75' + EOL", piece_size: 17, piece_pause: pause_time * 0.55 }
      - run: finish
  long-program:
    title: A long program
    about: 900 short moves in more than 65,536 bytes. They are incremental, so that one lost or repeated block shows at the end
    needs: bench_has_free_travel
    steps:
      - run: begin
      - run: try_g91
      - keep: { numbers: "range(1, LONG_PROGRAM)", incremental: "takes('G91') || state.obeys_g91" }
      - if: incremental
        run: carry_out
        with: { gcode: "as_blocks(['G91'] + numbers.map(number, long_block(long_step(number), number)) + ['G90', 'G1 Z1'])" }
      - if: "!incremental"
        do:
          - say: The controller ignores G91, so a block that is counted and not carried out may go unseen.
          - { run: carry_out, with: { gcode: "as_blocks(numbers.map(number, long_block(long_point(number), number)))" } }
      - run: come_to_rest
      - { run: move, with: { words: "'X0 Y0 Z0'" } }
  unfinished-block:
    title: Disconnecting in the middle of a block
    about: The connection closes before a block's line end. The block is a harmless move, whether it is run or dropped
    needs: bench_has_free_travel
    steps:
      - run: begin
      - { send_raw: "'G1 Z1.5 '" }
      - wait: 100ms
      - reconnect: true
      - { receive: status, until: "message.current && !message.in_use && quiet_for > SETTLING", within: progress_wait }
      - { run: see_idle, keep: { z: "state.goal[2]" } }
      - { run: send, with: { gcode: "opening + as_blocks(['G21', 'G90', 'G1 X-2 ' + feed_word])" } }
      - requirement: cancel-drops-unfinished-block
        receive: status
        until: "!state.running || !near(position[2], z, rest_tolerance)"
        within: program_wait + status_budget
        assert: near(position[2], z, rest_tolerance)
        expected: Z to stay at {z}, since this connection has not moved it
