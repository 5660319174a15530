# PC-DMIS: the small steps that --explore draws. The rules in behaviour.yaml judge them.
format: 1

groups:
  begin_exploring:
    steps:
      - run: begin
      - run: metric
      - { run: locate, keep: { is_approached: false, is_open: false } }
  try_units:
    about: A look first, since the new units would hide a change to the old ones
    takes: [units]
    steps:
      - send: read_position
      - { send: host_units, with: { units: units } }
      - send: read_position
  try_table_units:
    takes: [units]
    steps:
      - { send: table_units, with: { units: units } }
  try_print:
    steps:
      - { send: print_to_screen, with: { line: "'wiregauge'" } }
  start_anew:
    steps:
      - send: read_position
      - send: release
      - run: begin
      - run: metric
      - send: read_position
  try_setting:
    takes: [code]
    steps:
      - { if: code == 'MS', send: move_speed, with: { percent: test_move_speed } }
      - { if: code == 'PS', send: probe_speed, with: { percent: test_probe_speed } }
  open_sequence:
    about: The first one takes the machine to the start of the test move
    steps:
      - { if: "!is_approached", run: approach, keep: { is_approached: true } }
      - { send: begin_sequence, keep: { is_open: true, goal: here } }
  try_move:
    about: To a point on the test move. PG shows first that the units still hold, and then how MP was understood
    takes: [share]
    steps:
      - send: read_position
      - if: "!near(goal, along(share), slack)"
        do:
          - { run: command_move, with: { point: "times(along(share), 1.0 / state.unit)" }, keep: { goal: along(share) } }
          - send: read_position
  close_sequence:
    steps:
      - if: is_open
        do:
          - { send: end_sequence, keep: { is_open: false } }
      - run: locate

explore:
  first: begin_exploring
  actions:
    - run: locate
    - { run: try_units, when: "!is_open", choose: { units: ["'INCH'", "'METRIC'"] } }
    - { run: try_table_units, needs: has_rotary_table, choose: { units: ["'DEGREES'", "'RADIANS'"] } }
    - run: try_print
    - { run: start_anew, when: "!is_open" }
    - { run: try_setting, when: "!is_open", choose: { code: ["'MS'", "'PS'"] } }
    - { run: open_sequence, when: "!is_open" }
    - { run: try_move, when: is_open, choose: { share: [0.0, 0.05, 0.1] } }
    - { run: close_sequence, when: is_open }
  last: close_sequence
