# BAAM: what is remembered from one call to the next. Clients reconnect at will, so all of it
# outlives a connection.
format: 1

state:
  loaded_at: { type: time, scope: device, about: When the run status last showed a loaded program }
  latest: { type: number, per: request.id, scope: device, about: "What ids 2 to 13 last gave, with times in seconds" }
  latest_at: { type: time, per: request.id, scope: device, about: When that was }
  dwell_mark: { type: number, scope: device, about: "An earlier reading of the dwell that is under way, in ms" }
  dwell_marked_at: { type: time, scope: device, about: When that was }
  continued_at: { type: time, scope: device, about: When Continue was last pressed }

  set_at: { type: time, per: request.id, scope: device, about: When a SetValue was last sent or answered }
  written: { type: number, per: request.id, scope: device, about: The value that was last set }
  earlier: { type: number, per: request.id, scope: device, about: The value that was in force before that }
  overtaken: { type: bool, per: request.id, scope: device, about: It was set before the one before it had shown }
  seen: { type: number, per: request.id, scope: device, about: The value that was last read }
  first_seen: { type: number, per: request.id, scope: device, about: The value that was first read }
  first_seen_at: { type: time, per: request.id, scope: device, about: When that was }
  refused: { type: bool, per: request.id, scope: device, about: A SetValue was refused since it was read }
  reads_true: { type: bool, per: request.id, scope: device, about: A value has read back as it was set }

updates:
  # The running program.
  - on: got_value
    when: request.id == RUN_STATUS
    set: { loaded_at: "reply.value in ['1', '2', '3', '4'] ? reply.time : null" }
  - on: got_value
    when: request.id == RUN_STATUS && reply.value != '3' || request.id == LINE_NUMBER && number != state.latest
    set: { dwell_mark: null, dwell_marked_at: null }
  - on: got_value
    when: request.id == DWELL_LEFT && !(reply.time - state.dwell_marked_at < DWELL_SPAN && state.dwell_mark > 0.0).orValue(false)
    set: { dwell_mark: number, dwell_marked_at: reply.time }
  - { on: press_continue, set: { continued_at: request.time, dwell_mark: null, dwell_marked_at: null } }
  - on: got_value
    when: request.id in [RUN_STATUS, TOTAL_TIME, LAYER, TOTAL_LAYERS, LINE_NUMBER]
    set: { latest: number, latest_at: reply.time }
  - on: got_value
    when: request.id in [TIME_LEFT, LAYER_TIME_LEFT]
    set: { latest: clock, latest_at: reply.time }

  # Overrides and globals.
  - on: got_value
    when: is_override(request.id) || is_global(request.id)
    set:
      seen: number
      first_seen: state.first_seen.orValue(number)
      first_seen_at: state.first_seen_at.orValue(reply.time)
      refused: false
      reads_true: state.reads_true.orValue(false) || (number == state.written).orValue(false)
  - on: set_value
    set:
      overtaken: is_pending
      earlier: "is_pending ? null : state.seen.orValue(state.written)"
      set_at: request.time
      written: null
      refused: false
  # Of two calls that overlap, nobody knows which came last.
  - on: set_result
    set:
      written: "reply.code == 0 && request.valid && state.set_at == request.time ? double(request.value.trim()) : null"
      refused: reply.code == 1
      seen: "reply.code == 1 ? state.seen : null"
      set_at: reply.time
