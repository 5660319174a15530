# PC-DMIS: the terms that rules and live tests are written in. A point is a list of X, Y and Z.
format: 1

constants:
  MM_PER_INCH: 25.4
  # Within this many units of zero, a coordinate reads much the same in inches as in millimetres.
  NEAR_ZERO: 0.2
  # Where a machine that counts in inches reads its usual places: 0.13 m to 2.5 m from zero.
  USUAL_INCHES: [5.0, 100.0]

formulas:
  mm_per(units): "units == 'INCH' ? MM_PER_INCH : 1.0"
  reported: "[reply.x, reply.y, reply.z]"
  reported_mm: times(reported, state.unit)
  target_mm: times([request.x, request.y, request.z], state.unit)
  # A device may leave out trailing zeros, so the axis with the most decimals counts.
  reading_step: min([last_digit(reply.x), last_digit(reply.y), last_digit(reply.z), 0.1])
  # How far a reported position may lie from the true one, in the units of SH.
  reading_slack: position_tolerance + reading_step
  # How far the axes may stand from where they were sent.
  arrival_slack_mm: arrival_tolerance + reading_slack * state.unit

  start_point: "[start_x, start_y, start_z]"
  end_point: "[end_x, end_y, end_z]"
  touch_point: "[touch_x, touch_y, touch_z]"
  other_point: "[other_x, other_y, other_z]"
  park_point: "[park_x, park_y, park_z]"
  test_length: distance(start_point, end_point)
  # The point that lies this share of the way from the test move's start to its end.
  along(share): plus(start_point, times(minus(end_point, start_point), share))
  farther_end(point): "distance(point, start_point) > distance(point, end_point) ? start_point : end_point"
  towards(origin, goal, mm): plus(origin, times(minus(goal, origin), mm / distance(origin, goal)))
  step_towards(origin, goal, mm): "distance(origin, goal) > mm ? towards(origin, goal, mm) : goal"
  # Where the way from origin to goal passes zero on one axis.
  crossing(origin, goal, axis): plus(origin, times(minus(goal, origin), origin[axis] / (origin[axis] - goal[axis])))
  # Adding 0 turns -0 into 0.
  rounded(length): round(length * 1000000.0) / 1000000.0 + 0.0
  inches(mm): rounded(mm / MM_PER_INCH)
  # For a move that may go astray. It needs no more of the profile than the test move does.
  cautious_speed: min(test_move_speed, max(1.0, floor(test_move_speed / 10.0)))
  # At creep_speed, this share of the test move takes twice as long as all of it at test_move_speed.
  creep_share: 2.0 * creep_speed / test_move_speed

  table_far: "abs(table_start) > abs(table_end) ? table_start : table_end"
  # Taken as radians it is table_far, less a little. Taken as degrees it is next to zero.
  table_far_radians: double(int(radians(table_far) * 10000.0)) / 10000.0

conditions:
  acknowledged: is(reply, ack)
  reports_position: is(reply, position)
  carried_out: "!is(reply, error)"
  creeps: creep_speed * 5.0 <= test_move_speed
  # The device has switched between the two units, and the machine has stayed where it was.
  rescaled(old, new): >-
    norm(old) > 1.0 && (distance(new, times(old, MM_PER_INCH)) < norm(new) / 100.0
    || distance(old, times(new, MM_PER_INCH)) < norm(old) / 100.0)
  replay_reaches(least, greatest): connection.least_reach >= least && connection.greatest_reach <= greatest
  replay_stays_at(reach): replay_reaches(reach * 0.99, reach * 1.01)
  # A replay whose numbers have the size of the machine's own is no mix-up by 25.4, unless those are inches.
  replay_fits(place): >-
    replay_stays_at(max(place.map(coordinate, abs(coordinate))))
    || replay_reaches(norm(place) / 3.0, norm(place) * 3.0) && !between(norm(place), USUAL_INCHES[0], USUAL_INCHES[1])
  # Not every machine moves in a straight line, but each axis stays between its two ends.
  on_the_way(point, origin, goal, slack): >-
    [0, 1, 2].all(axis, between(point[axis], min(origin[axis], goal[axis]) - slack, max(origin[axis], goal[axis]) + slack))
  # Whether the time of a turn shows how far the table went, and if so, that it went far.
  turns_differ(short_turn, long_turn): long_turn - short_turn >= least_table_time
  turned_far(took, short_turn, long_turn): took > short_turn + (long_turn - short_turn) * 0.25
