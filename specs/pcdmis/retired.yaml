# PC-DMIS: state that no built-in rule needs. It stays for the site files that read it.
format: 1

state:
  x: { type: number, about: "The last position commanded by MP, in the units of SH" }
  y: { type: number }
  z: { type: number }

# This file is included before state.yaml, so that state.unit is still the unit before SH.
updates:
  - on: host_units
    when: acknowledged
    set:
      x: state.x * state.unit / mm_per(request.units)
      y: state.y * state.unit / mm_per(request.units)
      z: state.z * state.unit / mm_per(request.units)
  - { on: begin_sequence, when: acknowledged, set: { x: null, y: null, z: null } }
  - on: [move, measure, manual_hit, rotate_head, rotate_table, change_tool, abort, error]
    set: { x: null, y: null, z: null }
  - { on: move, when: acknowledged && !state.disturbed, set: { x: request.x, y: request.y, z: request.z } }
