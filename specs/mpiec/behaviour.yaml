# MPiec: what the controller must do with the G-code, as its status shows it.
format: 1

conditions:
  is_between_ends(axis): >-
    between(position[axis], min(named_start[axis], named_end[axis]) - path_tolerance,
    max(named_start[axis], named_end[axis]) + path_tolerance)
  axes_show_velocity: norm(message.velocity.slice(0, 3)) > velocity_tolerance

remarks:
  - on: status
    when: follow_program && is_in_mid_move && message.tcp_velocity == 0.0 && norm(message.velocity) == 0.0
    say: The status shows no velocity while the axes move. The controller's project may not fill those fields.

requirements:
  connection-stays-open:
    about: In a live test, the controller accepts each connection and keeps it open, also through a pause.
    level: must
    side: device
    source: Methods, Connect and Pause
    check: scenario
  valid-gcode-runs:
    about: In a live test, valid G-code is taken with no ErrorID.
    level: must
    side: device
    source: Methods, SendData and SendFile
    check: live
  program-runs-to-its-end:
    about: All G-code that has been received is carried out, so that the axes stop at its last point.
    level: must
    side: device
    source: Methods, SendData, SendFile, Pause and Resume
    on: status
    when: follow_program && has_stopped
    assert: at_goal
    expected: the axes at {state.goal}, within {fixed(slack, 3)} mm
    hint: >-
      A block was lost, repeated or misread, or the controller has stalled. If PCSPosition is not in
      millimetres or not in the program's coordinates, set mm_per_unit or pcs_shows_program.
  position-follows-motion:
    about: During a move, the position passes through points between its ends.
    level: should
    side: device
    source: StreamStruct
    origin: inferred
    check: live
  feed-sets-speed:
    about: A lower feed makes a move take longer, if gcode_forms lists it.
    level: must
    side: device
    source: The setting gcode_forms
    origin: inferred
    check: live
  cancel-drops-unfinished-block:
    about: What is left of a cancelled stream does not become part of the next connection's first block.
    level: must
    side: device
    source: Methods, Cancel and Connect
    check: live

  byte-offset-reaches-last-move:
    about: When a program has ended, ByteOffset is at its last move, or at a block after that.
    level: must
    side: device
    source: Methods, SendFile; Properties, MotionByteOffset
    on: status
    when: follow_program && has_stopped && at_goal.orValue(true)
    assert: message.byte_offset >= state.last_move && message.byte_offset <= state.last_block
    expected: ByteOffset {state.last_move}, where the last move starts
  byte-offset-names-moving-block:
    about: The axes are on the path of the block that ByteOffset names.
    level: must
    side: device
    source: Properties, MotionByteOffset
    on: status
    when: follow_program && makes_one_move
    assert: is_between_ends(0) && is_between_ends(1) && is_between_ends(2)
    expected: a position between {named_start} and {named_end}, the ends of the block at {message.byte_offset}
    hint: ByteOffset may follow the look-ahead, and not the motion. A program that is resumed from it would skip moves.

  totals-count-blocks:
    about: ProcessedTotal and ExecutedTotal rise by one for each move, and by no more than one for each block.
    level: should
    side: device
    origin: inferred
    source: MovePathStatusStruct
    on: status
    when: follow_program && has_ended && state.simple
    assert: between(executed, state.moves, state.blocks) && between(processed, state.moves, state.blocks)
    expected: totals that have risen by {state.moves} to {state.blocks}, not by {processed} and {executed}
    also:
      # The move before the one that is named may still be blending into it.
      - on: status
        when: follow_program && state.running && state.simple
        assert: executed >= state.moves_before[message.byte_offset] - 2
        expected: ExecutedTotal to have risen by the {state.moves_before[message.byte_offset]} moves before ByteOffset, not by {executed}
      - on: status
        when: follow_program && state.simple && is_in_mid_move
        assert: executed <= state.blocks_before[message.byte_offset] + 2
        expected: ExecutedTotal to have risen by about the {state.blocks_before[message.byte_offset]} blocks before ByteOffset, not by {executed}
  machine-position-follows:
    about: MCSPosition moves as far as PCSPosition, and a move of X, Y and Z turns nothing.
    level: should
    side: device
    origin: inferred
    source: StreamStruct
    on: status
    when: follow_program && has_ended && state.simple && !pcs_is_rotated
    assert: >-
      near(minus(machine_position, position), state.work_offset, 2.0 * slack)
      && near(message.mcs_position.slice(3, 6), state.rotation, rest_tolerance)
    expected: MCSPosition {plus(position, state.work_offset)}, turned by {state.rotation}
    hint: If the part's axes are not parallel to the machine's, set pcs_is_rotated.
  position-outlives-connection:
    about: A new connection finds the machine where the last program left it.
    level: should
    side: device
    origin: inferred
    source: Methods, SendFile
    on: status
    when: follow_program && before_first_block
    assert: near(machine_position, state.left_at, rest_tolerance + slack)
    expected: MCSPosition {state.left_at}
  in-use-shows-motion:
    about: InUse is true while a move is under way, and false once the program has ended.
    level: should
    side: device
    origin: inferred
    source: PathStatusStruct
    on: status
    when: follow_program && is_in_mid_move
    assert: message.in_use
    also:
      - on: status
        when: follow_program && has_stopped && state.simple && at_goal
        assert: "!message.in_use"
  velocity-shows-motion:
    about: TCPVelocity is not 0 while the axes show a velocity, and all velocities are 0 at rest.
    level: should
    side: device
    origin: inferred
    source: StreamStruct
    on: status
    when: follow_program && is_in_mid_move && axes_show_velocity
    assert: message.tcp_velocity != 0.0
    also:
      - on: status
        when: follow_program && has_settled
        assert: abs(message.tcp_velocity) <= velocity_tolerance && !axes_show_velocity
  room-returns-when-idle:
    about: Once a program has ended, the three buffers have as much room as before it.
    level: should
    side: device
    origin: inferred
    source: BufferStatusStruct
    on: status
    # The LF of the last CR LF may still wait in the buffer, but no unfinished block.
    when: follow_program && has_settled && connection.host_bytes <= state.blocks_end + 1
    assert: near(rooms[0], state.idle_rooms[0], 1.0) && rooms.slice(1, 3) == state.idle_rooms.slice(1, 3)
    expected: BytesAvailable, PathAvailable and MotionAvailable of {state.idle_rooms}
  byte-percent-agrees-with-room:
    about: BytePercent changes by as much of the buffer as BytesAvailable does.
    level: should
    side: device
    origin: inferred
    source: BufferStatusStruct
    on: status
    when: follow_program && state.running
    assert: near(abs(message.byte_percent - state.idle_percent), 100.0 - 100.0 * rooms[0] / state.idle_rooms[0], 10.0)
    expected: BytePercent to show that {message.bytes_available} of {state.idle_rooms[0]} bytes are free
