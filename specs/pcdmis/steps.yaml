# PC-DMIS: the steps that scenarios, proofs and cleanup share. All points are in millimetres.
format: 1

groups:
  begin:
    about: Starts a job. CH after CF is only a recommendation, so a device that refuses it gets a new connection
    steps:
      - { if: state.released, send: allocate, expect: [ready, error] }
      - { if: state.released && state.refused, reconnect: true }
      - { if: "!state.allocated", send: allocate }
  metric:
    steps:
      - { send: host_units, with: { units: METRIC } }
  inch:
    steps:
      - { send: host_units, with: { units: INCH } }
  locate:
    about: Keeps where the machine is (here), how exactly (slack), and how long a reply takes (lag)
    steps:
      - send: read_position
        keep: { here: reported_mm, slack: arrival_slack_mm, lag: reply.time - request.time }

  # Proofs.
  prove_at_rest:
    about: Watches the position, and keeps by how much it wanders (noise)
    steps:
      - run: metric
      - { send: read_position, keep: { first: reported, noise: 0.0, first_slack: reading_slack } }
      - for: round
        in: range(1, 3)
        do:
          - wait: steady_time * 0.34
          - send: read_position
            keep: { noise: "max(noise, max(minus(reported, first).map(change, abs(change))))" }
      - { assert: known(noise), advice: "The position could not be read, so nothing shows that the machine stands still." }
      - assert: noise <= rest_tolerance + first_slack
        advice: >-
          The machine is moving: its position changed by {fixed(noise, 3)} mm. Stop it, and run again.
          If its scales wander by that much, raise rest_tolerance.
  prove_left_alone:
    about: Before the first change. Somebody who moves the machine now and then shows only over the whole run
    steps:
      - run: prove_at_rest
      - assert: near(first, state.first_place.orValue(first), rest_tolerance + first_slack)
        advice: Somebody has moved the machine from {state.first_place} to {first} during this run. Stop that, and run again.
  prove_units:
    about: Reads one point in both units
    steps:
      - run: prove_at_rest
      - if: "!replay_fits(first).orValue(false)"
        do:
          - run: inch
          - send: read_position
            keep: { from_inches: reported_mm, tolerance: reading_slack * MM_PER_INCH + first_slack + 4.0 * noise }
          - run: metric
          - send: read_position
            assert: near(reported, first, rest_tolerance + first_slack)
            advice: The machine has moved. Stop it, and run again.
          - if: norm(first) > NEAR_ZERO
            requirement: sh-sets-units
            assert: near(from_inches, first, tolerance)
            expected: "{times(first, 1.0 / MM_PER_INCH)} in inches, within {fixed(tolerance, 3)} mm"
          - assert: first.all(coordinate, abs(coordinate) > NEAR_ZERO)
            advice: >-
              The machine stands at {first}, and an axis at zero reads the same in inches as in millimetres.
              Jog every axis at least 10 mm away from zero, and run again.
  watch_until_still:
    about: Keeps whether the machine has come to rest (still)
    steps:
      - run: locate
      - poll:
          - { wait: 60ms, keep: { before: here } }
          - { run: locate, keep: { still: "near(here, before, slack)" } }
        until: still
        within: stop_budget
        otherwise: continue

  # Moving.
  stand_ready:
    about: Starts a job in millimetres, with a last look that nobody has begun to move the machine
    steps:
      - run: begin
      - run: metric
      - keep: { last_place: state.place }
      - { run: locate, keep: { before: here } }
      # If it stands where it was last seen, one reading has shown that.
      - if: "!near(here, last_place, slack).orValue(false)"
        do:
          - wait: 30ms
          - run: locate
            assert: near(here, before, slack)
            advice: The machine is moving. Stop it, and run again.
  command_move:
    about: One MP. Keeps when it was sent (sent_at) and acknowledged (acknowledged_at)
    takes: [point]
    steps:
      - send: move
        with: { x: "rounded(point[0])", y: "rounded(point[1])", z: "rounded(point[2])" }
        keep: { sent_at: request.time, acknowledged_at: reply.time }
  see_arrival:
    about: After EI. The rule mp-arrives judges the reading; a second one shows whether EI came early
    takes: [point]
    steps:
      - run: locate
      - if: "!near(here, point, slack)"
        do:
          - { wait: 100ms, keep: { before: here } }
          - run: locate
          - requirement: ei-waits-for-moves
            assert: near(here, before, slack)
            expected: a machine that stands still once EI is acknowledged
  go:
    about: One move, in a sequence of its own. Keeps how long it lasted (took)
    takes: [point]
    steps:
      # The vendor does not say what a move of no length does.
      - if: "!near(here, point, slack)"
        do:
          - send: begin_sequence
          - { run: command_move, with: { point: point } }
          - { send: end_sequence, keep: { took: reply.time - sent_at - lag } }
          - { run: see_arrival, with: { point: point } }
  first_step:
    about: >-
      The run's first move is 2 mm at a low speed, and PG shows how it was understood before EI waits for it.
      A machine that misreads MP is stopped before it gets anywhere.
    steps:
      - if: known(longest_approach)
        assert: distance(here, start_point) <= longest_approach
        advice: >-
          The machine stands {fixed(distance(here, start_point), 1)} mm from the start point, and
          longest_approach is {longest_approach}. Jog it nearer to {start_point}, and run again.
      - keep: { goal: "step_towards(here, distance(here, start_point) > 2.0 ? start_point : farther_end(here), 2.0)" }
      - { send: move_speed, with: { percent: cautious_speed } }
      - send: begin_sequence
      - send: read_position
      - { run: command_move, with: { point: goal } }
      - send: read_position
      - send: end_sequence
      - { run: see_arrival, with: { point: goal } }
  get_going:
    steps:
      - run: stand_ready
      - { if: "!state.has_arrived.orValue(false)", run: first_step }
      - { send: move_speed, with: { percent: test_move_speed } }
  approach:
    about: Starts a job, and takes the machine to the start of the test move
    steps:
      - run: get_going
      - { run: go, with: { point: start_point } }
  park:
    about: Starts a job, and takes the machine to the park point if the profile has one
    steps:
      - run: stand_ready
      - if: known(park_x) && !near(here, park_point, slack)
        do:
          - { if: "!state.has_arrived.orValue(false)", run: first_step }
          - { send: move_speed, with: { percent: test_move_speed } }
          - { run: go, with: { point: start_point } }
          - { run: go, with: { point: park_point } }
  creep:
    steps:
      - { send: move_speed, with: { percent: creep_speed } }

  # Speeds. No reply shows one, so the time of a move has to.
  time_test_move:
    about: From the start point. Keeps how long the test move takes (usual)
    steps:
      - { run: go, with: { point: end_point }, keep: { usual: took } }
  confirm_creep:
    about: On the line of the test move, and along it. Keeps creep_speed in mm a second (creep_pace)
    steps:
      - keep: { origin: here }
      - { run: go, with: { point: "towards(here, farther_end(here), creep_share * test_length)" } }
      # On a slow line, so short a move may be over before EI has arrived. Or one late reply has made `usual` too long.
      - if: took < usual * 1.3
        do:
          - keep: { origin: here }
          - { run: go, with: { point: farther_end(here) } }
      - assert: took >= usual * 1.3
        expected: >-
          {fixed(distance(origin, here), 1)} mm at MS{creep_speed} to take far longer than the {usual}
          of the test move
        keep: { creep_pace: "distance(origin, here) / seconds(took)" }
  confirm_test_speed:
    about: A busy computer can make one move seem slow, but not every one
    steps:
      - poll:
          - { run: go, with: { point: farther_end(here) }, keep: { is_quick: took < usual * 2.5 + 50ms } }
        until: is_quick
        within: usual * 6.0 + 2s
        otherwise: continue
      - assert: is_quick
        expected: the test move to take about {usual}, as MS{test_move_speed} had made it before

  # Stopping.
  send_abort:
    about: >-
      Ctrl-C has no reply, but it may bring an EF. The next command waits for that, so that any
      later EF is known to be an alarm.
    steps:
      - send: abort
      - poll: [{ wait: 10ms }]
        until: "!state.awaited.orValue(false) && (state.abort_answered || state.answers_abort == false)"
        every: 10ms
        within: abort_wait
        otherwise: continue
      # ValisysErrorDelay may lie between two EFs.
      - if: state.abort_answered && state.replies_to_come > 0
        poll: [{ wait: 10ms }]
        until: state.replies_to_come <= 0
        every: 10ms
        within: abort_wait
        otherwise: continue
      - wait: 40ms
  stop:
    about: Ctrl-C, then the end of the sequence, and a look at where the machine has come to rest
    steps:
      - run: send_abort
      # Ctrl-C may have ended the sequence already, and then an EF is a fair reply.
      - { send: end_sequence, expect: [ack, error] }
      # A reading on each side of SH shows whether Ctrl-C has changed the units.
      - { send: read_position, requirement: ctrl-c-keeps-the-job }
      - run: metric
      - run: watch_until_still
      - requirement: ctrl-c-stops-moves
        assert: still
        expected: a machine at rest within {stop_budget} of Ctrl-C
  prove_speed:
    about: From the start point. Leaves the machine at creep_speed
    steps:
      - run: time_test_move
      - run: creep
      - { run: confirm_creep, requirement: ms-sets-speed }
  prove_stop:
    about: At creep_speed, on the line of the test move. Two moves are pending when Ctrl-C comes
    steps:
      - keep: { origin: here, goal: farther_end(here) }
      - keep: { next_goal: "towards(goal, along(0.5), 0.1 * test_length)" }
      - send: begin_sequence
      - { run: command_move, with: { point: goal }, keep: { set_off: sent_at, under_way: acknowledged_at } }
      - { run: command_move, with: { point: next_goal } }
      - { wait: 100ms, keep: { ran_for: acknowledged_at - under_way + 100ms, ran_at_most: acknowledged_at - set_off + 100ms } }
      - run: stop
      - assert: creep_pace * seconds(ran_for) < distance(origin, goal) || !near(here, next_goal, slack)
        advice: The moves were over before Ctrl-C could be sent. Lower creep_speed, or lengthen the test move.
      - requirement: ctrl-c-stops-moves
        assert: >-
          !near(here, goal, slack) && !near(here, next_goal, slack)
          && distance(here, origin) <= 1.5 * creep_pace * seconds(ran_at_most + lag + stop_budget)
        expected: a stop on the way from {origin} to {goal}, within {stop_budget} of Ctrl-C
  approach_under_control:
    about: For a move that could go astray. MS and Ctrl-C are proved first, once in a run
    steps:
      - run: approach
      - if: "!state.has_stopped_short.orValue(false)"
        do:
          - run: prove_speed
          - run: prove_stop
          - { send: move_speed, with: { percent: test_move_speed } }
          - { run: go, with: { point: start_point } }

  # Measuring and turning.
  set_probing:
    steps:
      - { send: probe_speed, with: { percent: test_probe_speed } }
      - { send: search_distance, with: { distance: test_search_distance } }
  probe_slowly:
    steps:
      - { send: probe_speed, with: { percent: "min(creep_speed, test_probe_speed / 2.0)" } }
  touch:
    about: From the end point, one MM and the way back. Keeps how long MM lasted (probed_for)
    steps:
      - send: begin_sequence
      - send: measure
        with: { x: touch_x, y: touch_y, z: touch_z }
        requirement: mm-reports-touch
        keep: { probed_for: reply.time - request.time - lag }
      - send: end_sequence
      - run: locate
      - { run: go, with: { point: end_point } }
  turn_table:
    about: One RP. Keeps how long it lasted (took)
    takes: [angle]
    steps:
      - { send: rotate_table, with: { angle: angle }, keep: { took: reply.time - request.time } }
  rock_table:
    about: A turn of under a degree, and back. Keeps the time of the quicker one (rocked_for)
    steps:
      - { run: turn_table, with: { angle: rounded(radians(table_far_radians)) } }
      - { run: turn_table, with: { angle: table_far_radians }, keep: { rocked_for: took } }
      - run: turn_table
        with: { angle: rounded(radians(table_far_radians)) }
        keep: { rocked_for: "took < rocked_for ? took : rocked_for" }

  in_lower_case:
    about: A refusal is only a warning, so it must not pass for an alarm
    takes: [line]
    steps:
      - send_raw: line + "\r"
        expect: [ack, error]
        requirement: lower-case-is-accepted
        assert: acknowledged
        expected: CS
