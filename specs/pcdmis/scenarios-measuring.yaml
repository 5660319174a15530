# PC-DMIS: the live tests that touch the part. They rely on what the moves have shown.
format: 1

scenarios:
  measure:
    title: Measuring a point
    about: MM behind a move, after setting the probing speed and the search distance
    steps:
      - run: approach
      - run: set_probing
      - send: begin_sequence
      - { run: command_move, with: { point: end_point } }
      - send: measure
        with: { x: touch_x, y: touch_y, z: touch_z }
        requirement: mm-reports-touch
        assert: distance(reported_mm, touch_point) <= test_search_distance + arrival_slack_mm
        expected: a point within {test_search_distance} mm of {touch_point}
      - send: end_sequence
      # Some machines back off after the touch, and some stay.
      - run: locate
      - { run: go, with: { point: end_point } }
  measuring-speed:
    title: The speed of a measurement
    about: MM at low and at normal speeds, and the move speed after each
    needs: creeps
    steps:
      - run: approach
      - run: set_probing
      - run: time_test_move
      - run: creep
      - run: probe_slowly
      - { run: touch, keep: { slow_touch: probed_for } }
      - { run: confirm_creep, requirement: move-speed-stays-set }
      - { send: move_speed, with: { percent: test_move_speed } }
      - run: set_probing
      - { run: go, with: { point: end_point } }
      # The gain must also be a fair share of the time that the way takes at creep_speed, or it may be noise.
      - keep: { quick_enough: "min(seconds(slow_touch) * 0.8, seconds(slow_touch) - 0.2 * distance(end_point, touch_point) / creep_pace)" }
      - poll: [{ run: touch }]
        until: seconds(probed_for) < quick_enough
        within: 2s
        otherwise: continue
      # A way that is over within a reply's time even at creep_speed shows no speed.
      - if: distance(end_point, touch_point) / creep_pace > seconds(lag * 0.5 + 50ms)
        requirement: mm-obeys-speeds
        assert: seconds(probed_for) < quick_enough
        expected: MM to take less than the {slow_touch} that it took with MS and PS both lowered
      - { run: confirm_test_speed, requirement: move-speed-stays-set }
  measure-in-inches:
    title: Measuring in inches
    about: Ctrl-C during MM, then MM and SS after SHINCH, first at creep_speed to see which way the probe goes
    needs: creeps
    steps:
      - run: approach_under_control
      - run: creep
      - run: probe_slowly
      - { send: search_distance, with: { distance: test_search_distance } }
      - send: begin_sequence
      - { run: command_move, with: { point: end_point } }
      - { send: measure, with: { x: touch_x, y: touch_y, z: touch_z }, no_wait: true }
      - wait: lag + 50ms
      - requirement: mm-waits-for-moves
        assert: "!state.touched"
        expected: no point from MM while the machine is still creeping to {end_point}
      - run: stop
      - requirement: ctrl-c-ends-a-wait
        assert: on_the_way(here, start_point, along(0.99), slack)
        expected: a stop on the way to {end_point}
      - { send: move_speed, with: { percent: test_move_speed } }
      - { run: go, with: { point: end_point } }
      - { run: creep, keep: { allowed: lag + 150ms } }
      - requirement: mm-uses-host-units
        poll:
          - run: inch
          - send: begin_sequence
          - { send: measure, with: { x: inches(touch_x), y: inches(touch_y), z: inches(touch_z) }, no_wait: true }
          - { wait: allowed, keep: { allowed: allowed * 2.0 } }
          - run: stop
          # The probe may first back away to take its run-up, and may then search beyond the target.
          - assert: >-
              on_the_way(here, towards(end_point, touch_point, -test_search_distance),
              towards(touch_point, end_point, -test_search_distance), slack)
            expected: a place between {end_point} and {touch_point} mm
        until: state.touched || distance(here, touch_point) < distance(end_point, touch_point) - 0.3
        within: motion_budget * 0.25
      - { send: move_speed, with: { percent: test_move_speed } }
      - { send: probe_speed, with: { percent: test_probe_speed } }
      - { run: go, with: { point: end_point } }
      - run: inch
      - { send: search_distance, with: { distance: inches(test_search_distance) } }
      - send: begin_sequence
      - send: measure
        with: { x: inches(touch_x), y: inches(touch_y), z: inches(touch_z) }
        requirement: ss-uses-host-units
        keep: { hit: reported_mm, hit_slack: arrival_slack_mm }
      - requirement: mm-reports-touch
        assert: distance(hit, touch_point) <= test_search_distance + hit_slack
        expected: a point within {test_search_distance} mm of {touch_point}
      - send: end_sequence
      - send: read_position
      - run: metric
      - run: locate
      - { run: go, with: { point: end_point } }
