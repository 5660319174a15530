# ISG: a variable holds what was written to it, until it is written again.
format: 1

conditions:
  # A value may take a scan cycle to show.
  write_is_due: value_read == state.value || request.time - state.written_at > scan_cycle
  reads_back(variables): on_idle_channel && gives_value && request.variable in variables && known(state.written_at) && write_is_due
  # Before the first write, the channel may yet turn out not to be idle.
  should_have_stayed: on_idle_channel && known(state.idle_write_at) && !known(state.written_at)
  answered_since: (state.other_write_at > state.seen_at).orValue(false)
  written_since: state.idle_write_at > state.seen_at
  reconnected_since: reply.time - connection.age > state.seen_at

state:
  value: { type: text, per: request.variable, scope: device, about: "On the idle channel: what the variable was last seen or made to hold" }
  seen_at: { type: time, per: request.variable, scope: device, about: When it was last seen to }
  written_at: { type: time, per: request.variable, scope: device, about: "When it was written, until that has been read back" }
  idle_write_at: { type: time, scope: device, about: When any variable of the idle channel was last written }
  other_write_at: { type: time, scope: device, about: When a request was last answered on another channel }

updates:
  - on: [write_idle_text, write_idle_state]
    when: known(idle_channel) && succeeded
    set:
      value: "is(request, write_idle_state) ? string(request.number) : request.text"
      written_at: reply.time
      idle_write_at: reply.time
  - { on: [write_response, write_response_state], when: known(idle_channel), set: { other_write_at: reply.time } }
  - on: [text_value, state_value]
    when: on_idle_channel && (!known(state.written_at) || write_is_due)
    set: { value: value_read, seen_at: reply.time, written_at: null }

requirements:
  response-reads-back:
    about: RESPONSE holds what the service wrote, in any format and up to its full length.
    level: must
    side: device
    source: V.G.SERVICE.RESPONSE
    on: text_value
    when: >-
      request.variable == RESPONSE && state.asked
      && (reply.text == state.response || request.time - state.response_at > scan_cycle)
    assert: reply.text == state.response
    expected: "{state.response}, as it was written"
    also:
      - on: read_variable
        when: reads_back([RESPONSE])
        assert: value_read == state.value
        expected: "{state.value}, as it was written"
  response-state-reads-back:
    about: RESPONSE_STATE holds the number that the service wrote, so that it can carry an error code or a result.
    level: must
    side: device
    source: V.G.SERVICE.RESPONSE_STATE
    check: live
    on: read_variable
    when: reads_back([RESPONSE_STATE])
    assert: value_read == state.value
    expected: "{state.value}, as it was written"
  request-reads-back:
    about: If they can be written over ADS, UUID and REQUEST hold what was written, REQUEST in any format and up to its full length.
    level: must
    side: device
    source: V.G.SERVICE.UUID; V.G.SERVICE.REQUEST
    on: read_variable
    when: reads_back([UUID, REQUEST])
    assert: value_read == state.value
    expected: "{state.value}, as it was written"

  # What has happened since the last reading says which sentence is broken.
  channels-are-separate:
    about: Each channel has its own five variables.
    level: must
    side: device
    source: Description
    check: live
    on: [text_value, state_value]
    when: should_have_stayed && answered_since
    assert: value_read == state.value
    expected: "{state.value} in {request.variable}, as before the answer on another channel"
  write-changes-no-other-variable:
    about: Writing one variable of an idle channel changes no other.
    level: must
    side: device
    source: Description
    on: [text_value, state_value]
    when: should_have_stayed && !answered_since && written_since
    assert: value_read == state.value
    expected: "{state.value} in {request.variable}, as before the write"
  value-outlives-connection:
    about: A variable keeps its value when the service disconnects.
    level: must
    side: device
    source: Process, steps 6 and 7
    on: [text_value, state_value]
    when: should_have_stayed && !answered_since && !written_since && reconnected_since
    assert: value_read == state.value
    expected: "{state.value} in {request.variable}, as on the last connection"
  read-changes-nothing:
    about: A variable reads the same again, by name and by handle.
    level: must
    side: device
    source: Description; V.G.SERVICE.UUID
    on: [text_value, state_value]
    when: should_have_stayed && !answered_since && !written_since && !reconnected_since
    assert: value_read == state.value
    expected: "{state.value} in {request.variable}, as at the last reading"
