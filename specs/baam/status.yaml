# BAAM: how the status values must agree with each other and with the clock.
format: 1

plots:
  Layer: { on: got_value, value: "request.id == LAYER ? number : null" }
  Feedrate override: { on: got_value, value: "request.id == FEED_OVERRIDE ? number : null", unit: "%" }
  Extruder override: { on: got_value, value: "request.id == EXTRUDER_OVERRIDE ? number : null", unit: "%" }
  Extruder speed: { on: got_value, value: "request.id == EXTRUDER_SPEED ? number : null", unit: RPM }
  X: { on: got_value, value: "request.id == POSITIONS ? reply.value.scan('X:{number}') : null", unit: in }
  Y: { on: got_value, value: "request.id == POSITIONS ? reply.value.scan('Y:{number}') : null", unit: in }
  Z: { on: got_value, value: "request.id == POSITIONS ? reply.value.scan('Z:{number}') : null", unit: in }
  W: { on: got_value, value: "request.id == POSITIONS ? reply.value.scan('W:{number}') : null", unit: in }

conditions:
  # For a reply that gives the total of layers.
  is_early_in_print: recent(RUN_STATUS) == RUNNING && number > 2.0 && recent(LAYER) < number / 2.0

requirements:
  minutes-and-seconds-below-60:
    about: Minutes and seconds are below 60.
    level: should
    side: device
    origin: inferred
    source: GetValue 6 and 7
    on: got_value
    when: request.id in [TIME_LEFT, LAYER_TIME_LEFT] && gives_clock
    assert: reply.value.matches(r':[0-5][0-9]:[0-5][0-9]$')
  values-are-not-negative:
    about: Times, the dwell, layers and the line number are not negative.
    level: should
    side: device
    origin: inferred
    source: GetValue 5 to 10 and 13
    on: got_value
    when: request.id in [TOTAL_TIME, TIME_LEFT, LAYER_TIME_LEFT, LAYER, TOTAL_LAYERS, DWELL_LEFT, LINE_NUMBER]
    assert: "!reply.value.startsWith('-') || number == 0.0"
  layer-within-total:
    about: The layer is not above the total of layers.
    level: should
    side: device
    origin: inferred
    source: GetValue 8 and 9
    on: got_value
    when: request.id == TOTAL_LAYERS && number >= 0.0
    assert: number >= recent(LAYER)
    expected: a total of at least the current layer, {recent(LAYER)}
    also:
      - on: got_value
        when: request.id == LAYER && recent(TOTAL_LAYERS) >= 0.0
        assert: number <= recent(TOTAL_LAYERS)
        expected: a layer of at most the total, {recent(TOTAL_LAYERS)}
  program-runs-in-auto:
    about: While the status is Running, the mode is Auto.
    level: should
    side: device
    origin: inferred
    source: GetValue 2 and 3
    on: got_value
    when: request.id == CNC_MODE && state.latest[RUN_STATUS] == RUNNING && reply.time - state.latest_at[RUN_STATUS] < 1s
    assert: reply.value != '1'
    expected: 0 (Auto), since the run status has just been 3 (Running)
  loaded-program-has-name:
    about: While a program is loaded, GetValue 4 gives a name.
    level: should
    side: device
    origin: inferred
    source: GetValue 2 and 4
    on: got_value
    when: request.id == PROGRAM_NAME && program_is_loaded
    assert: reply.value.trim() != ''
  name-is-plain-text:
    about: The program's name is escaped for XML once, so that no entity is left in it.
    level: should
    side: device
    origin: inferred
    source: GetValue 4
    on: got_value
    when: request.id == PROGRAM_NAME
    assert: "!reply.value.matches('&(amp|lt|gt|quot|apos|#[0-9]+);')"
  total-time-is-in-seconds:
    about: The total run time is in seconds, so that the time left is of the same order.
    level: should
    side: device
    origin: inferred
    source: GetValue 5 and 6
    # The total is an estimate, and a low override stretches what is left.
    on: got_value
    when: request.id == TIME_LEFT && recent(TOTAL_TIME) > 0.0
    assert: clock <= recent(TOTAL_TIME) * 4.0
    expected: not much more than the total of {recent(TOTAL_TIME)} s
    also:
      - on: got_value
        when: request.id == TOTAL_LAYERS && is_early_in_print && recent(TIME_LEFT) > 0.0
        assert: recent(TIME_LEFT) >= recent(TOTAL_TIME) / 40.0
        expected: with half the layers to come, more than {recent(TIME_LEFT)} s left of {recent(TOTAL_TIME)} s
  layer-ends-before-program:
    about: The time left in the layer is not above the time left in the program.
    level: should
    side: device
    origin: inferred
    source: GetValue 6 and 7
    on: got_value
    when: request.id == LAYER_TIME_LEFT && recent(TIME_LEFT) > 0.0
    assert: clock <= recent(TIME_LEFT) + 1.0
    expected: at most the {recent(TIME_LEFT)} s that are left of the program
  times-agree-with-layers:
    about: More than one layer's time is left while half the layers are to come, and little more in the last.
    level: should
    side: device
    origin: inferred
    source: GetValue 5 to 9
    on: got_value
    when: request.id == TOTAL_LAYERS && is_early_in_print && recent(TIME_LEFT) > 30.0
    assert: recent(LAYER_TIME_LEFT) != recent(TIME_LEFT)
    expected: with half the layers to come, less time left in the layer than the {recent(TIME_LEFT)} s of the program
    also:
      - on: got_value
        when: request.id == TOTAL_LAYERS && recent(RUN_STATUS) == RUNNING && number > 2.0 && number == recent(LAYER)
        assert: recent(TIME_LEFT) - recent(LAYER_TIME_LEFT) <= recent(TOTAL_TIME) / 2.0
        expected: a total above the current layer, since {recent(TIME_LEFT)} s of {recent(TOTAL_TIME)} s are left
  dwell-counts-down:
    about: The dwell that is left falls by about 1000 each second.
    level: should
    side: device
    origin: inferred
    source: GetValue 10
    check: live
    on: got_value
    # Only a line number that has been read again shows that it is the same dwell.
    when: >-
      request.id == DWELL_LEFT && number > 0.0 && state.dwell_mark > 0.0 && recent(RUN_STATUS) == RUNNING
      && between(seconds(reply.time - state.dwell_marked_at), seconds(DWELL_SPAN), seconds(MOMENT))
      && reply.time - state.latest_at[LINE_NUMBER] < DWELL_SPAN
    assert: between((state.dwell_mark - number) / seconds(reply.time - state.dwell_marked_at), 300.0, 3000.0)
    expected: about {round(state.dwell_mark - 1000.0 * seconds(reply.time - state.dwell_marked_at))} ms
  positions-are-in-inches:
    about: The positions are in inches, so that none is beyond the longest axis.
    level: should
    side: device
    origin: inferred
    source: GetValue 11, with the setting longest_axis
    on: got_value
    when: request.id == POSITIONS
    assert: "['X', 'Y', 'Z', 'W'].all(axis, abs(reply.value.replace(':', '').word(axis)) <= longest_axis)"
    expected: no axis beyond {longest_axis} inches
  times-count-down:
    about: While a program runs, the times left in it and in its layer fall together.
    level: should
    side: device
    origin: inferred
    source: GetValue 6 and 7
    check: live
  line-follows-program:
    about: The line number changes on the way from one layer to the next.
    level: should
    side: device
    origin: inferred
    source: GetValue 8 and 13
    check: live
  program-facts-are-steady:
    about: While a program runs, its name and totals stay the same, and its layer does not fall.
    level: should
    side: device
    origin: inferred
    source: GetValue 4, 5, 8 and 9
    check: live
  progress-means-running:
    about: The status is Running while the line number and the positions change.
    level: should
    side: device
    origin: inferred
    source: GetValue 2, 11 and 13
    check: live
