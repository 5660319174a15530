# MPiec: how far the controller has come with what it was sent. All of it needs follow_program.
format: 1

constants:
  # Velocities and buffers may take this long to show that the machine has stopped.
  SETTLING: 300ms

formulas:
  slack: position_tolerance + state.noise.orValue(0.0)
  quiet_for: message.time - state.active_at
  risen(now, before): (now - before) & 0xFFFFFFFF
  executed: risen(message.executed_total, state.executed_before)
  processed: risen(message.processed_total, state.processed_before)
  rooms: "[double(message.bytes_available), double(message.path_available), double(message.motion_available)]"
  # The move that ByteOffset names.
  named_start: state.move_start[message.byte_offset]
  named_end: state.move_end[message.byte_offset]

conditions:
  takes(form): gcode_forms.orValue('').contains(form)
  block_has_length: block_moves && !near(block_goal, state.goal, slack)
  # It takes no time of its own, moves no other axis, and is not cut into segments.
  block_is_simple: >-
    block_is_plain && !block_is_arc && !has_code(4.0)
    && !['M', 'T', 'S', 'E', 'A', 'B', 'C'].exists(letter, message.gcode.has_word(letter))

  has_moved: "!near(position, state.mark, rest_tolerance)"
  shows_progress: >-
    (has_moved || message.byte_offset != state.byte_offset || message.executed_total != state.executed_total).orValue(true)
  goal_is_comparable: pcs_shows_program && !state.g91_on_trial
  at_goal: "goal_is_comparable ? near(position, state.goal, slack) : null"
  has_ended: >-
    state.running && !message.in_use && !shows_progress
    && message.byte_offset >= state.last_move && at_goal.orValue(true)
    && (state.has_responded && executed == processed || quiet_for > idle_time).orValue(false)
  # A dwell or an M code shows no progress, however long it takes.
  may_be_waiting: "!state.simple && (message.in_use || (executed != processed).orValue(false))"
  has_stalled: "state.running && !shows_progress && quiet_for > (may_be_waiting ? program_wait : progress_wait)"
  has_stopped: has_ended || has_stalled
  has_settled: state.blocks > 0 && !state.running && !message.in_use && !shows_progress && quiet_for > SETTLING
  # The controller counts everything as done, though the axes may still be settling.
  all_is_counted: message.byte_offset >= state.last_move && executed == processed
  # The position has had time to catch up with ByteOffset, and it is changing.
  makes_one_move: >-
    state.running && state.has_arrived && goal_is_comparable && has_moved && !all_is_counted
    && message.byte_offset == state.byte_offset && message.time - state.offset_since > position_lag
  is_away_from_ends: "!near(position, named_start, path_tolerance) && !near(position, named_end, path_tolerance)"
  is_in_mid_move: makes_one_move && is_away_from_ends

state:
  # What the host has sent.
  running: { type: bool, initial: false, about: Blocks have been sent that are not yet seen to be done }
  simple: { type: bool, initial: true, about: Every block so far is a straight move or a modal code }
  moves: { type: integer, initial: 0, about: How many of the blocks are known to move the axes }
  last_move: { type: integer, initial: 0, about: Where the last move starts in the stream }
  last_block: { type: integer, initial: 0, about: Where the last block starts in the stream }
  blocks_end: { type: integer, about: Where the last block ends in the stream }
  move_start: { type: numbers, keys: 1, about: "By place in the stream: the point at which a straight move starts" }
  move_end: { type: numbers, keys: 1, about: The point at which it ends }
  moves_before: { type: integer, keys: 1, about: How many moves come before it }
  blocks_before: { type: integer, keys: 1, about: How many blocks come before it }
  g91_on_trial: { type: bool, initial: false, about: "G91 was used, and the controller is not yet known to obey it" }

  # The controller as it was before the first block.
  executed_before: { type: integer }
  processed_before: { type: integer }
  idle_rooms: { type: numbers, about: "BytesAvailable, PathAvailable and MotionAvailable" }
  idle_percent: { type: number, about: BytePercent }
  work_offset: { type: numbers, about: MCSPosition less PCSPosition }
  rotation: { type: numbers, about: "Rx, Ry and Rz of MCSPosition" }

  # What it has done since.
  mark: { type: numbers, about: The position when it was last seen to change }
  active_at: { type: time, about: "When a block was last sent, or progress last shown" }
  has_responded: { type: bool, initial: false, about: There has been progress since the last block was sent }
  offset_since: { type: time, about: When ByteOffset last changed }
  statuses_at_ends: { type: integer, about: "How many statuses have shown the move at one of its ends. Unknown once one has not" }

  # What is known of the machine.
  noise: { type: number, scope: device, about: "How far the position wanders at rest, in mm" }
  left_at: { type: numbers, scope: device, about: MCSPosition at the end of the last program }
  has_arrived: { type: bool, scope: device, about: A program has ended at the right point }
  obeys_g91: { type: bool, scope: device, about: An incremental move has ended at the right point }

updates:
  - on: block
    when: follow_program && block_moves.orValue(false) && !block_is_arc
    set:
      "move_start[block_start]": "changes_work_offset ? null : state.goal"
      "move_end[block_start]": block_goal
      "moves_before[block_start]": state.moves
      "blocks_before[block_start]": state.blocks
  - on: block
    when: follow_program
    set:
      running: true
      simple: state.simple && block_is_simple.orValue(false)
      moves: "state.moves + (block_has_length.orValue(false) ? 1 : 0)"
      last_move: "block_has_length.orValue(true) ? block_start : state.last_move"
      last_block: block_start
      blocks_end: message.stream_end
      g91_on_trial: state.g91_on_trial || has_code(91.0).orValue(false) && !takes('G91') && !state.obeys_g91.orValue(false)
      work_offset: "changes_work_offset ? null : state.work_offset"
      active_at: message.time
      has_responded: false
      statuses_at_ends: 0
      left_at: null

  - on: status
    when: follow_program && before_first_block
    set:
      executed_before: message.executed_total
      processed_before: message.processed_total
      idle_rooms: rooms
      idle_percent: message.byte_percent
      work_offset: minus(machine_position, position)
      rotation: message.mcs_position.slice(3, 6)
      left_at: null
  - on: status
    when: follow_program && before_first_block && !shows_progress
    set: { noise: "max(state.noise.orValue(0.0), max(minus(position, state.mark).map(change, abs(change))))" }
  - on: status
    when: follow_program && state.running && message.in_use
    set: { statuses_at_ends: "is_away_from_ends ? null : state.statuses_at_ends + 1" }
  # Axes that trail their command are at their goal only once they have settled.
  - on: status
    when: follow_program && (has_ended || has_settled && known(state.left_at))
    set:
      left_at: machine_position
      has_arrived: state.has_arrived.orValue(false) || state.moves > 0 && at_goal.orValue(false)
      obeys_g91: state.obeys_g91.orValue(false) || state.g91_on_trial && near(position, state.goal, slack).orValue(false)
  - { on: status, when: follow_program && has_stopped, set: { running: false } }
  - on: status
    when: follow_program && message.current && shows_progress
    set:
      mark: "has_moved.orValue(true) ? position : state.mark"
      offset_since: "(message.byte_offset == state.byte_offset).orValue(false) ? state.offset_since : message.time"
      active_at: message.time
      has_responded: true
