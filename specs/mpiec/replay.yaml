# MPiec: what may differ between a recording and its replay.
format: 1

conditions:
  has_origin_code: has_code(10.0) || has_code(52.0) || has_code(92.0)
  shifts_origin: has_origin_code && AXES.exists(axis, message.gcode.has_word(axis))

replay:
  # A block that sets a mode may move too. `only` keeps that move out of a cut.
  setup:
    units:
      about: the units (G20 or G21)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*G0*2[01]([^0-9.]|$)')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*2[01])(?:[^0-9.]|$)'
      needed_by: [{ on: block, when: "message.gcode.matches(r'(?i)^([^(;]|[(][^)]*[)])*[XYZABC] *[-+.0-9#]')" }]
    distance-mode:
      about: the distance mode (G90 or G91)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*G0*9[01]([^0-9.]|$)')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*9[01])(?:[^0-9.]|$)'
      needed_by: [{ on: block, when: "message.gcode.matches(r'(?i)^([^(;]|[(][^)]*[)])*[XYZABC] *[-+.0-9#]')" }]
    motion-mode:
      about: the kind of move (G0 to G3)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*G0*[0-3]([^0-9.]|$)')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*[0-3])(?:[^0-9.]|$)'
      needed_by: [{ on: block, when: "message.gcode.matches(r'(?i)^([^(;]|[(][^)]*[)])*[XYZABC] *[-+.0-9#]') && !message.gcode.matches('(?i)G[0-9]')" }]
    plane:
      about: the plane (G17 to G19)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*G0*1[789]([^0-9.]|$)')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*1[789])(?:[^0-9.]|$)'
    work-offset:
      about: the work offset (G54 to G59)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*G0*5[4-9]')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*5[4-9][.0-9]*)'
    # G92 shifts the origin by where the machine stood, so no cut can repeat it. A cut keeps the bare
    # code, and that asks for the whole block, so that the cut is not replayed.
    origin-shift:
      about: a shift of the origin (G10, G52 or G92)
      on: block
      when: shifts_origin
      only: '(?i)^(?:[^(;]|\([^)]*\))*(G0*(?:10|52|92))(?:[^0-9.]|$)'
    shifted-origin:
      about: the point at which G10, G52 or G92 shifted the origin, which no cut can keep
      on: block
      when: shifts_origin
      needed_by: [{ on: block, when: "has_origin_code && message.gcode.matches(r'(?i)^([GF][0-9.]+ ?)+$')" }]
    feed:
      about: the feed (F)
      on: block
      when: message.gcode.matches(r'(?i)^([^(;]|\([^)]*\))*F *[.0-9]')
      only: '(?i)^(?:[^(;]|\([^)]*\))*(F *[.0-9]+)'
  private:
    # Comments name customers and parts.
    - { on: block, fields: gcode, pattern: '\(([^)]*)|;(.*)' }
  compared: [version, read_error_id, move_error_id]
  reaches: [byte_offset]
  measured:
    - { on: status, when: "!message.in_use", fields: pcs_position, within: (position_tolerance + rest_tolerance) / mm_per_unit }
