# MPiec: where a block of G-code sends the axes. A point is a list of X, Y and Z, in mm.
format: 1

constants:
  MM_PER_INCH: 25.4
  AXES: ["X", "Y", "Z"]
  CENTRE_WORDS: ["I", "J", "K"]
  MOTION_CODES: [0.0, 1.0, 2.0, 3.0]
  ARC_CODES: [2.0, 3.0]
  PLANE_CODES: [17.0, 18.0, 19.0]
  UNIT_CODES: [20.0, 21.0]
  WORK_OFFSET_CODES: [54.0, 55.0, 56.0, 57.0, 58.0, 59.0]
  # A dwell, and codes that switch something off or choose how corners are taken.
  HARMLESS_CODES: [4.0, 40.0, 49.0, 61.0, 64.0, 80.0, 90.0, 91.0, 94.0]
  # A tool change and subprograms move the axes in ways that the block does not show.
  MOVING_M_CODES: [6.0, 98.0, 99.0]

formulas:
  last_of(list): list[size(list) - 1]
  # The last G code in a text that is one of these. Unknown if there is none.
  last_code(text, among): last_of(text.words('G').filter(code, code in among))

  position: times(message.pcs_position.slice(0, 3), mm_per_unit)
  machine_position: times(message.mcs_position.slice(0, 3), mm_per_unit)

  # The modal codes that hold for the block at hand.
  block_unit: "has_code(20.0) ? MM_PER_INCH : has_code(21.0) ? 1.0 : state.unit"
  block_motion: last_code(message.gcode, MOTION_CODES).orValue(state.motion)
  block_plane: last_code(message.gcode, PLANE_CODES).orValue(state.plane)
  block_start: message.stream_end - message.wire_size

  set_off(axis): "changes_work_offset ? null : state.goal[axis]"
  coordinate(axis): >-
    !block_is_plain ? null
    : !block_moves || !message.gcode.has_word(AXES[axis]) ? set_off(axis)
    : message.gcode.word(AXES[axis]) * block_unit + (block_is_incremental ? set_off(axis) : 0.0)
  block_goal: "[coordinate(0), coordinate(1), coordinate(2)]"
  arc_radius: >-
    block_unit * (message.gcode.has_word('R') ? abs(message.gcode.word('R'))
    : norm(CENTRE_WORDS.map(letter, message.gcode.has_word(letter) ? message.gcode.word(letter) : 0.0)))
  # Unknown for an arc that is given by R.
  arc_centre(axis): >-
    message.gcode.has_word('R') || !block_is_plain ? null
    : set_off(axis) + (message.gcode.has_word(CENTRE_WORDS[axis]) ? message.gcode.word(CENTRE_WORDS[axis]) * block_unit : 0.0)
  # How far an arc may reach, downwards (-1) or upwards (1). No point of it is farther from its end than
  # its diameter. G17 is the plane across Z, and G19 across X.
  arc_reach(axis, way): >-
    (block_plane == 19.0 - double(axis)).orValue(false) ? coordinate(axis)
    : (arc_centre(axis) + way * arc_radius).orValue(coordinate(axis) + way * 2.0 * arc_radius)

conditions:
  has_code(code): code in message.gcode.words('G')
  # In a dwell, X may be the time.
  is_move(line): AXES.exists(axis, line.has_word(axis)) && !(4.0 in line.words('G'))
  # With any other code, such as G28, G41 or G92, the words no longer say where the axes go.
  is_plain(text): >-
    text.words('G').all(code, code in MOTION_CODES + PLANE_CODES + UNIT_CODES + WORK_OFFSET_CODES + HARMLESS_CODES)
    && !text.words('M').exists(code, code in MOVING_M_CODES)

  block_is_plain: state.plain && is_plain(message.gcode).orValue(false)
  block_is_incremental: has_code(91.0) || !has_code(90.0) && state.incremental
  block_moves: is_move(message.gcode)
  block_is_arc: >-
    (block_motion in ARC_CODES).orValue(false) && ['I', 'J', 'K', 'R'].exists(letter, message.gcode.has_word(letter))
  changes_work_offset: message.gcode.words('G').exists(code, code in WORK_OFFSET_CODES)
  before_first_block: message.current && state.blocks == 0

# The vendor does not say whether modal codes outlive a connection, so each one starts with them unknown.
state:
  unit: { type: number, about: "The unit of G20 or G21, in mm" }
  incremental: { type: bool, about: G91 is in force }
  motion: { type: number, about: "G0, G1, G2 or G3" }
  plane: { type: number, initial: 0.0, about: "G17, G18 or G19, and 0 until one is sent" }
  plain: { type: bool, initial: true, about: Every block so far says where it sends the axes }
  goal: { type: numbers, about: Where the blocks so far leave the axes }
  blocks: { type: integer, initial: 0, about: How many blocks the host has sent }

updates:
  - on: status
    when: before_first_block
    set: { goal: "pcs_shows_program ? position : null" }
  - on: block
    set:
      unit: block_unit
      incremental: block_is_incremental
      motion: block_motion
      plane: block_plane
      plain: block_is_plain
      goal: block_goal
      blocks: state.blocks + 1
