# MPiec: the small steps that --explore draws. The rules in behaviour.yaml judge them.
format: 1

groups:
  begin_exploring:
    steps:
      - { run: connect, keep: { has_begun: false } }
  listen:
    steps:
      - { receive: status, within: status_budget }
  try_line:
    about: A line that moves nothing
    takes: [line]
    steps:
      - { if: "!has_begun", run: begin, keep: { has_begun: true } }
      - { run: send, with: { gcode: line + EOL } }
  try_moves:
    about: Moves within 4 mm of the origin, which is within free_travel in any units
    takes: [lines]
    steps:
      - { if: "!has_begun", run: begin, keep: { has_begun: true } }
      - { run: carry_out, with: { gcode: "as_blocks(lines.split('/'))" } }
  connect_anew:
    steps:
      - { run: finish_exploring }
      - { run: connect, keep: { has_begun: false } }
  finish_exploring:
    steps:
      - { if: has_begun && state.running, run: finish }

explore:
  first: begin_exploring
  actions:
    - run: listen
    - { run: try_line, needs: bench_has_free_travel, choose: { line: ["'(a comment)'", "'(G1 X2)'", "''"] } }
    - { run: try_line, needs: bench_has_free_travel, choose: { line: ["'G90'", "'G21'"] } }
    - run: try_moves
      needs: bench_has_free_travel
      choose: { lines: ["'G1 X1 Y2 Z3'", "'G1 X-2'", "'N10 G1 Y-1.5'", "'G1 Z0.25 (up)'", "'G1 X3/G1 Y3/G1 X0 Y0'"] }
    - run: connect_anew
  last: finish_exploring
