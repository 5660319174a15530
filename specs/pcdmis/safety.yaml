# PC-DMIS: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run sends CH, which takes PC-DMIS into execute mode until CF.
unreachable:
  hint: >-
    Is Valisys mode enabled in PCDLRN.INI (ValisysTCPIPPort or ValisysCommPort), and is PC-DMIS
    running with a part program open?

cleanup:
  - undo: a move that may still be under way
    after: [move, measure, rotate_head, rotate_table, change_tool]
    when: state.moving
    steps:
      - send: abort
      # After CF, or on a new connection, PC-DMIS takes no command before CH.
      - &allocate-again { if: "!state.allocated", send: allocate }
      # Ctrl-C has no reply, so only the reply to a later command shows that it arrived.
      - { send: host_units, with: { units: METRIC }, expect: [ack, error], within: dialog_budget }
  - undo: the open BI sequence
    after: begin_sequence
    unless: [end_sequence, release]
    steps:
      # Ctrl-C may have ended the sequence already, and then an EF is a fair reply.
      - { if: state.allocated.orValue(true), send: end_sequence, expect: [ack, error], within: dialog_budget }
  - undo: the move speed
    after: move_speed
    steps:
      - *allocate-again
      - { send: move_speed, with: { percent: leave_move_speed } }
  - undo: the probing speed
    after: probe_speed
    steps: [*allocate-again, { send: probe_speed, with: { percent: leave_probe_speed } }]
  - undo: the search distance
    after: search_distance
    steps:
      - *allocate-again
      - { send: host_units, with: { units: METRIC } }
      - { send: search_distance, with: { distance: leave_search_distance } }
  - undo: the rotary table's units
    after: table_units
    steps: [*allocate-again, { send: table_units, with: { units: leave_table_units } }]
  - undo: PC-DMIS, in execute mode since CH
    after: allocate
    unless: release
    steps: [*allocate-again, { send: release }]
