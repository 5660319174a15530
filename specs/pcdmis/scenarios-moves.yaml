# PC-DMIS: the live tests that move the axes. Each relies only on what those above it have shown.
format: 1

groups:
  move_without_sequence:
    about: From the start point at creep_speed, and back in a sequence. Keeps whether PG came in time (can_catch_a_move)
    steps:
      - keep: { goal: along(creep_share * 0.5) }
      - { run: command_move, with: { point: goal }, requirement: mp-works-outside-a-sequence }
      - send: read_position
        keep: { on_the_move: reported_mm, read_after: reply.time - sent_at }
      - requirement: mp-works-outside-a-sequence
        poll: [{ run: locate }]
        until: near(here, goal, slack)
        every: 50ms
        within: motion_budget * 0.25
      # The way back shows how long such a move takes.
      - { run: go, with: { point: start_point }, keep: { can_catch_a_move: read_after < took * 0.25 } }
      - if: can_catch_a_move
        requirement: pg-reports-actual-position
        assert: "!near(on_the_move, goal, slack)"
        expected: a place short of {goal}, since the move takes {took}
  stop_and_go_on:
    about: At creep_speed. Keeps whether the move after Ctrl-C took far longer than it should (was_held_up)
    steps:
      - { run: prove_stop, keep: { first_pace: creep_pace } }
      - run: confirm_creep
        requirement: move-speed-stays-set
        keep: { creep_pace: first_pace, fair_time: "distance(origin, here) / first_pace" }
      - keep: { was_held_up: seconds(took) > 1.25 * (fair_time + seconds(usual)) + 0.1 }
  confirm_both_ways:
    about: At the end point, after a sequence to the start point and back (round_trip)
    steps:
      # One late reply may have made `usual` too long, so the test move is timed again.
      - if: round_trip < usual * 0.75
        do:
          - run: locate
          - { run: go, with: { point: start_point }, keep: { usual: "took < usual ? took : usual" } }
          - { run: go, with: { point: end_point } }
      - requirement: every-move-is-made
        assert: round_trip >= usual * 0.75
        expected: the way there and back to take longer than the {usual} of one way

scenarios:
  move:
    title: Moving to a point
    about: The test move, timed up to the reply to EI, and the way back with PG in both units
    steps:
      - run: approach
      - { run: go, with: { point: end_point } }
      - requirement: ei-waits-for-moves
        assert: took + lag >= least_move_time
        expected: at least {least_move_time} from MP to the reply to EI
      - send: begin_sequence
      - { run: command_move, with: { point: start_point } }
      - send: read_position
      - run: inch
      - send: read_position
      - run: metric
      - send: end_sequence
      - { run: see_arrival, with: { point: start_point } }
  queued-moves:
    title: A sequence of many moves
    about: There and back with one EI, then 135 short moves with one EI for all, then two moves of no length
    steps:
      - run: approach
      - { run: time_test_move, keep: { moves: 0 } }
      # Only two moves, since sending many can take as long as the way.
      - send: begin_sequence
      - { run: command_move, with: { point: start_point }, keep: { set_off: sent_at } }
      - { run: command_move, with: { point: end_point } }
      - { send: end_sequence, keep: { round_trip: reply.time - set_off } }
      - run: confirm_both_ways
      - send: begin_sequence
      - { run: command_move, with: { point: start_point }, keep: { set_off: sent_at } }
      - poll:
          - keep: { moves: moves + 1 }
          - { run: command_move, with: { point: along(double(moves) / 135.0) } }
        until: moves == 134
        every: 0ms
        within: 2s
        otherwise: continue
      - { run: command_move, with: { point: end_point } }
      - send: read_position
      - { send: end_sequence, keep: { round_trip: reply.time - set_off } }
      - { run: see_arrival, with: { point: end_point } }
      - run: confirm_both_ways
      # A move to where the machine already is may be refused, but it must be answered.
      - send: begin_sequence
      - requirement: move-of-no-length-ends
        do:
          - for: round
            in: range(1, 2)
            do:
              - { send: move, with: { x: end_x, y: end_y, z: end_z }, expect: [ack, error] }
          - { send: end_sequence, expect: [ack, error] }
          - { run: locate, assert: "near(here, end_point, slack)", expected: "{end_point}, as before" }
  slow-down-and-stop:
    title: Slowing down and stopping
    about: MS, then Ctrl-C with two moves pending, while EI waits, and with nothing to stop
    needs: creeps
    steps:
      - run: approach
      - run: prove_speed
      - run: stop_and_go_on
      # A busy computer can make one move seem slow, but hardly two.
      - { if: was_held_up, run: stop_and_go_on }
      - requirement: ctrl-c-stops-moves
        assert: "!was_held_up"
        expected: the move after Ctrl-C to take about {fixed(fair_time, 2)} s and not {took}, with no dropped one ahead of it
      - keep: { goal: farther_end(here) }
      - send: begin_sequence
      - { run: command_move, with: { point: goal } }
      - { send: end_sequence, no_wait: true }
      - wait: lag + 50ms
      - run: stop
      - requirement: ctrl-c-ends-a-wait
        assert: "!near(here, goal, slack)"
        expected: a stop on the way to {goal}
      - run: send_abort
      - { send: move_speed, with: { percent: test_move_speed }, requirement: ctrl-c-keeps-the-job }
      - { run: go, with: { point: start_point } }
      - requirement: ctrl-c-stops-moves
        assert: took < usual * 2.0 + stop_budget
        expected: the next move to take at most about {usual}, with none of the dropped ones ahead of it
  move-speed:
    title: The move speed beside other settings
    about: MS inside a sequence and in inches, and whether PS, SS or a move changes it
    needs: creeps
    steps:
      - run: approach
      - run: time_test_move
      - run: inch
      - send: read_position
      - send: begin_sequence
      - run: creep
      - send: end_sequence
      - { send: probe_speed, with: { percent: test_probe_speed } }
      - send: read_position
      - run: metric
      - { send: search_distance, with: { distance: test_search_distance } }
      - run: locate
      - { run: go, with: { point: along(1.0 - creep_share * 0.1) } }
      - requirement: move-speed-stays-set
        do:
          - run: confirm_creep
          - { send: move_speed, with: { percent: test_move_speed } }
          - run: probe_slowly
          - run: confirm_test_speed
      - { run: in_lower_case, with: { line: "'ms' + fixed(test_move_speed, 1)" } }
      - { run: in_lower_case, with: { line: "'ps' + fixed(test_probe_speed, 1)" } }
      - { run: in_lower_case, with: { line: "'ss' + fixed(test_search_distance, 3)" } }
  move-in-inches:
    title: Moving in inches
    about: MP after SHINCH, over 2 mm at creep_speed, stopped again and again to see which way it goes
    needs: creeps
    steps:
      - run: approach_under_control
      - { run: creep, keep: { goal: "step_towards(start_point, end_point, 2.0)", allowed: 150ms } }
      - requirement: mp-uses-host-units
        poll:
          - run: inch
          - send: begin_sequence
          - { send: move, with: { x: "inches(goal[0])", y: "inches(goal[1])", z: "inches(goal[2])" } }
          - send: read_position
          - { wait: allowed, keep: { allowed: allowed * 2.0 } }
          - run: stop
          - assert: on_the_way(here, start_point, goal, slack)
            expected: a place between {start_point} and {goal} mm
        until: near(here, goal, slack)
        within: motion_budget * 0.25
  move-to-other-point:
    title: Negative, fractional and zero coordinates
    about: To the profile's other point and back. PG shows how MP was understood before the machine speeds up
    needs: creeps
    steps:
      - run: approach_under_control
      - run: creep
      - send: begin_sequence
      - { run: command_move, with: { point: other_point } }
      - send: read_position
      - { wait: 100ms }
      - run: stop
      - requirement: mp-arrives
        assert: on_the_way(here, start_point, other_point, slack)
        expected: a place between {start_point} and {other_point}
      - { send: move_speed, with: { percent: test_move_speed } }
      - { run: go, with: { point: other_point } }
      - run: inch
      - send: read_position
        requirement: sh-sets-units
        assert: near(reported_mm, here, arrival_slack_mm)
        expected: "{times(here, 1.0 / MM_PER_INCH)} in inches"
      - run: metric
      # A firmware may take a coordinate of 0 for one that was left out.
      - for: axis
        in: "[0, 1, 2]"
        do:
          - if: other_point[axis] * start_point[axis] < 0.0
            run: go
            with: { point: "crossing(other_point, start_point, axis)" }
      - { run: go, with: { point: start_point } }
  move-outside-sequence:
    title: A move without a sequence
    about: MP with no BI before it, and again after a sequence, with PG on the way. Then an MP in lower case
    needs: creeps
    steps:
      - run: approach
      - run: creep
      - run: move_without_sequence
      - { if: can_catch_a_move, run: move_without_sequence }
      - keep: { goal: "step_towards(start_point, end_point, 1.0)" }
      - send: begin_sequence
      - run: in_lower_case
        with: { line: "'mpx' + fixed(goal[0], 4) + 'y' + fixed(goal[1], 4) + 'z' + fixed(goal[2], 4)" }
      - send: read_position
      - send: end_sequence
      - { run: see_arrival, with: { point: goal } }
