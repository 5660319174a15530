# BAAM: the terms that rules and live tests are written in.
format: 1

constants:
  # The ids of GetValue. SetValue shares the first two.
  FEED_OVERRIDE: 0
  EXTRUDER_OVERRIDE: 1
  RUN_STATUS: 2
  CNC_MODE: 3
  PROGRAM_NAME: 4
  TOTAL_TIME: 5
  TIME_LEFT: 6
  LAYER_TIME_LEFT: 7
  LAYER: 8
  TOTAL_LAYERS: 9
  DWELL_LEFT: 10
  POSITIONS: 11
  EXTRUDER_SPEED: 12
  LINE_NUMBER: 13
  # The values of the run status and of the mode.
  NO_PROGRAM: 0
  READY: 2
  RUNNING: 3
  FINISHED: 4
  AUTO: 0
  # Between readings farther apart than this, another program may have been loaded.
  MOMENT: 5s
  # A dwell that is shown in steps of a second has changed after this long.
  DWELL_SPAN: 1100ms

formulas:
  number: double(reply.value)
  # HH:MM:SS in seconds.
  clock: >-
    double(reply.value.extract(r'^([0-9]+):')) * 3600.0 + double(reply.value.extract(r':([0-9]{2}):')) * 60.0
    + double(reply.value.extract(r':([0-9]{2})$'))
  # What an id gave a moment ago; unknown if it was not read.
  recent(id): "reply.time - state.latest_at[id] < MOMENT ? state.latest[id] : null"
  name_of(id): "id == FEED_OVERRIDE ? 'the feedrate override' : id == EXTRUDER_OVERRIDE ? 'the extruder override' : 'global ' + string(id)"

conditions:
  is_override(id): id == FEED_OVERRIDE || id == EXTRUDER_OVERRIDE
  is_global(id): id >= 100 && id <= 199
  gives_number: finite(number).orValue(false)
  gives_clock: reply.value.matches(r'^-?[0-9]{2,}:[0-9]{2}:[0-9]{2}$')
  program_is_loaded: reply.time - state.loaded_at < MOMENT
  # A program's value may be empty unless the run status has just shown that one is loaded.
  value_is_due: reply.value != '' || program_is_loaded
  # The call was sent after the last SetValue of its id was answered.
  follows_set: known(state.written) && request.time >= state.set_at
  has_shown: (state.seen == state.written).orValue(false)
  # With nobody else at work, as in a live test, a value that has shown can only change by a fault.
  must_stay: undisturbed && has_shown
  # A value may take a scan cycle to show. An earlier one that nobody has read may have been
  # anything, but the new one with the other sign is no coincidence.
  still_shows_earlier: >-
    !has_shown && request.time - state.set_at < scan_cycle
    && (state.overtaken || (known(state.earlier) || number != -state.written) && number == state.earlier)
  # The last value that was set may not have taken effect yet.
  is_pending: known(state.written) && !has_shown && request.time - state.set_at < scan_cycle
  continued_since_set: (state.continued_at > state.set_at).orValue(false)
