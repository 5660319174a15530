# PC-DMIS: the live tests of head, table, tool and operator, and the last one.
format: 1

groups:
  confirm_inches:
    about: After a command that may shift the position. A reading on each side of SH shows whether the units held
    steps:
      - send: read_position
      - run: inch
      - send: read_position

scenarios:
  rotate-head:
    title: Turning the probe head
    about: PP to the profile's angles
    needs: has_head
    steps:
      - run: park
      - run: inch
      - if: known(other_head_a) && known(other_head_b)
        send: rotate_head
        with: { a: other_head_a, b: other_head_b }
        requirement: pp-accepts-angles
      - send: rotate_head
        with: { a: head_a, b: head_b }
        requirement: pp-accepts-angles
        keep: { took: reply.time - request.time }
      - if: known(other_head_a) && known(other_head_b) && known(least_head_time)
        requirement: pp-waits-for-head
        assert: took >= least_head_time
        expected: at least {least_head_time} from PP to its reply
      - run: confirm_inches
  # No command reads the table's angle, so the time that a turn takes has to show it.
  table-in-radians:
    title: Turning the table in degrees and in radians
    about: RP with one number that lies within the test move in either unit, before and after each SR
    needs: has_rotary_table && table_start * table_end <= 0.0
    steps:
      - run: park
      - { run: rock_table, keep: { by_default: rocked_for } }
      - requirement: sr-sets-table-units
        do:
          - { send: table_units, with: { units: DEGREES } }
          - { run: rock_table, keep: { short_turn: rocked_for } }
          - { send: table_units, with: { units: RADIANS } }
          - { run: turn_table, with: { angle: table_far_radians }, keep: { out: took } }
          - { send: table_units, with: { units: DEGREES } }
          - { run: turn_table, with: { angle: table_far_radians }, keep: { back: took } }
          - assert: "short_turn < out + least_table_time && (!turns_differ(short_turn, out) || turned_far(back, short_turn, out))"
            expected: RP{table_far_radians} after SRDEGREES to mean less than {ceil(abs(table_far_radians))} degrees
          # Only now is it safe to send an angle that would be many turns in radians.
          - { run: turn_table, with: { angle: table_far }, keep: { long_turn: took } }
      - run: inch
      - { if: "turns_differ(short_turn, long_turn)", run: rock_table }
      - run: confirm_inches
      - if: turns_differ(short_turn, long_turn)
        do:
          - requirement: sr-sets-table-units
            assert: turned_far(out, short_turn, long_turn)
            expected: RP{table_far_radians} after SRRADIANS to take about {long_turn}, as {table_far} degrees do
          - requirement: rp-ignores-host-units
            assert: "!turned_far(rocked_for, short_turn, long_turn)"
            expected: RP{table_far_radians} after SHINCH to take about {short_turn}, as it does after SHMETRIC
          - if: leave_table_units == 'DEGREES'
            requirement: table-starts-in-degrees
            assert: "!turned_far(by_default, short_turn, long_turn)"
            expected: RP{table_far_radians} before any SR to take about {short_turn}, as it does in degrees
  rotate-table:
    title: Turning the table
    about: RP and the time that it takes, alone and inside a sequence
    needs: has_rotary_table
    steps:
      - run: park
      - { send: table_units, with: { units: DEGREES }, requirement: sr-sets-table-units }
      - { run: turn_table, with: { angle: table_start } }
      - requirement: rp-waits-for-table
        do:
          - { run: turn_table, with: { angle: table_end } }
          - assert: took >= least_table_time
            expected: at least {least_table_time} from RP to its reply
          - send: begin_sequence
          - { run: turn_table, with: { angle: table_start } }
          - assert: took >= least_table_time
            expected: at least {least_table_time} from RP to its reply, also between BI and EI
      - send: end_sequence
      - { run: in_lower_case, with: { line: "'rp' + fixed(table_end, 3)" } }
  table-units:
    title: The table's units
    about: SR with both units leaves the units of length alone
    steps:
      - run: begin
      - run: inch
      - send: read_position
      - requirement: sr-sets-table-units
        do:
          - { send: table_units, with: { units: RADIANS } }
          - send: read_position
          - { send: table_units, with: { units: DEGREES } }
          - send: read_position
      - { send_raw: '"srdegrees\r"', expect: [ack, error], assert: carried_out, requirement: lower-case-is-accepted }
  change-tool:
    title: The tool change that is not made
    about: TC is acknowledged, and changes neither the position nor the units
    steps:
      - run: stand_ready
      - { run: inch, keep: { before: here } }
      - send: read_position
      - { send: change_tool, with: { number: tool }, requirement: tc-is-acknowledged }
      - run: locate
        requirement: tc-changes-nothing
        assert: near(here, before, slack)
        expected: "{before} mm, as before TC"
      - { run: in_lower_case, with: { line: "'tc' + string(tool)" } }
  operator:
    title: The operator's hit and message
    about: MH in both units, and MG
    steps:
      - run: begin
      - say: Take a manual hit, take the same hit again, then type a message into PC-DMIS.
      - requirement: mh-reports-hit
        do:
          - run: metric
          - { send: manual_hit, within: operator_wait, keep: { in_mm: reported } }
          - run: inch
          - { send: manual_hit, within: operator_wait, keep: { in_inches: reported } }
          # No hand finds the same spot twice, so this only tells one unit from the other.
          - if: norm(in_mm) > 5.0
            assert: >-
              norm(in_inches) < norm(in_mm) / 5.0
              && [0, 1, 2].all(axis, abs(in_mm[axis]) < 30.0 || !near(in_inches[axis], in_mm[axis], 2.0))
            expected: about {times(in_mm, 1.0 / MM_PER_INCH)}, the first hit in inches
      - { send: ask_operator, within: operator_wait, requirement: mg-returns-text }
      - run: confirm_inches
  # It comes last, since a device that fails it may take no CH afterwards.
  allocate-again:
    title: One job after another
    about: CH after CF, and on a new connection
    steps:
      - run: begin
      - send: release
      - wait: 100ms
      - { send: allocate, expect: [ready, error], assert: carried_out, requirement: ch-works-again }
      - send: release
      - reconnect: true
      - { send: allocate, expect: [ready, error], assert: carried_out, requirement: ch-works-again }
