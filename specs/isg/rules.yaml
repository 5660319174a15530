# ISG: what is remembered, and what is judged.
format: 1

# The handshake's state is kept for each channel.
state:
  names: { type: text, keys: 2, about: "By channel and handle: the variable's name" }
  group_works: { type: bool, keys: 1, initial: false, scope: device, about: "By index group: a read has succeeded" }
  asked: { type: bool, keys: 1, initial: false, scope: device, about: REQUEST_STATE was not 0 when last read }
  unanswered: { type: bool, keys: 1, initial: false, scope: device, about: And RESPONSE_STATE has not been written since }
  told_otherwise: { type: bool, scope: device, about: The host reads in ways that this spec cannot follow }
  uuid: { type: text, keys: 1, scope: device, about: The UUID as last read }
  idle: { type: bool, keys: 1, scope: device, about: REQUEST_STATE was 0 when last read }
  fresh: { type: bool, keys: 1, scope: device, about: "REQUEST_STATE was seen to rise, and the host has not answered" }
  stale: { type: integer, keys: 1, scope: device, about: RESPONSE_STATE as read during a fresh request }
  answered_at: { type: time, keys: 1, scope: device, about: "When the host answered, until that is seen to be taken" }
  asked_late: { type: bool, keys: 1, scope: device, about: REQUEST_STATE was not 0 after the budget }
  overdue: { type: bool, keys: 1, scope: device, about: "And RESPONSE_STATE was not 0 after that, so it was no new request" }
  state_written: { type: bool, keys: 1, scope: device, about: "RESPONSE_STATE was written, and REQUEST_STATE not read since" }
  wrote_response: { type: bool, initial: false, about: RESPONSE was written and RESPONSE_STATE is still to come }
  left_at_zero: { type: bool, initial: false, about: The last RESPONSE_STATE that the host wrote was 0 }

updates:
  - { on: variable_handle, set: { "names[request.on_channel][reply.handle]": request.name } }
  - { on: [variable_handle, text_value, state_value], set: { "group_works[request.group]": true } }
  - on: [add_notification, indexed_request]
    when: "!is(request, read) && !known(request.variable)"
    set: { told_otherwise: true }
  - on: request_state
    set:
      "asked[request.on_channel]": reply.number != 0
      "unanswered[request.on_channel]": reply.number != 0
      "idle[request.on_channel]": reply.number == 0
      "fresh[request.on_channel]": reply.number != 0 && (state.idle[request.on_channel] || state.fresh[request.on_channel])
      "state_written[request.on_channel]": false
  - on: request_state
    when: known(state.stale[request.on_channel])
    set: { "stale[request.on_channel]": null, "fresh[request.on_channel]": false }
  - on: request_state
    when: known(state.answered_at[request.on_channel])
    set:
      "asked_late[request.on_channel]": request.time - state.answered_at[request.on_channel] > handshake_budget
      "answered_at[request.on_channel]": "reply.number == 0 || state.overdue[request.on_channel] ? null : state.answered_at[request.on_channel]"
  - on: response_state
    when: reply.number != 0
    set:
      "overdue[request.on_channel]": state.asked_late[request.on_channel]
      "stale[request.on_channel]": "state.fresh[request.on_channel] ? reply.number : null"
  - { on: response_state, when: reply.number == 0, set: { "answered_at[request.on_channel]": null } }
  - { on: uuid, set: { "uuid[request.on_channel]": reply.text } }
  - { on: write_response, set: { wrote_response: true } }
  - on: write_response_state
    set:
      "fresh[request.on_channel]": false
      "idle[request.on_channel]": false
      "state_written[request.on_channel]": request.number != 0
      left_at_zero: request.number == 0
      wrote_response: state.wrote_response && request.number == 0
  - on: write_response_state
    when: reply.result == 0 && request.number != 0
    set:
      "unanswered[request.on_channel]": false
      "stale[request.on_channel]": null
      "answered_at[request.on_channel]": reply.time
      "asked_late[request.on_channel]": false
      "overdue[request.on_channel]": false
  - on: read_variable
    when: state.left_at_zero && state.wrote_response && request.variable == 'V.G.SERVICE.REQUEST_STATE'
    set: { left_at_zero: false, wrote_response: false }

remarks:
  - on: uuid
    when: state.asked[request.on_channel] && reply.text != service_uuid && edit_distance(reply.text, service_uuid) <= 3
    say: >-
      A request waits for the UUID {reply.text}, a near miss of service_uuid ({service_uuid}).
      The NC program in the vendor's example lacks a digit.

requirements:
  lengths-agree:
    about: The prefix length, the header's length and the lengths in the data agree.
    level: must
    side: device
    source: ADS specification, AMS/TCP packet
    check: [framing, message, reply]
  one-response-per-request:
    about: Each request gets one response with its invoke id, and no response comes without a request.
    level: must
    side: device
    source: ADS specification, AMS header
    check: [answered, solicited]
  response-in-time:
    about: Each request is answered within the time budget.
    level: must
    side: device
    origin: budget
    source: The setting reply_budget
    check: deadline
    hint: A controller that never answers may have no ADS route for the host.
  response-mirrors-request:
    about: A response has its request's command, and its addresses swapped.
    level: must
    side: device
    source: ADS specification, AMS header
    on: ads_response
    assert: >-
      reply.command == request.command
      && reply.target == request.source && reply.target_port == request.source_port
      && reply.source == request.target && reply.source_port == request.target_port
  variable-access-succeeds:
    about: A well-formed read or write of one of the five variables succeeds.
    level: must
    side: device
    source: Description
    on: read_variable
    # A host may probe for channels, and for the index group of older builds.
    when: >-
      (is(reply, state_value) || is(reply, text_value)
      || request.variable in ['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE'] && request.read_length >= 128
      || request.variable in ['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE'] && request.read_length >= state_size)
      && request.index_count.orValue(0) == 0
      && (reply.result.orValue(0) != 0x702 || request.group == index_group + channel || state.group_works[request.group])
    assert: is(reply, state_value) || is(reply, text_value)
    expected: the value of {request.variable}
    hint: "{reply.result == 0x702 ? 'Older builds need index_group=0x22300; check channel too.' : ''}"
    also:
      - on: get_handle
        when: >-
          request.offset == 0x46 && request.read_length >= 4
          && request.name.matches(r'^V\.G\.SERVICE\.(UUID|(REQUEST|RESPONSE)(_STATE)?)$')
          && (reply.result.orValue(0) != 0x702 || request.group == index_group + channel || state.group_works[request.group])
        assert: is(reply, variable_handle)
        expected: a handle for {request.name}
      - on: write_variable
        when: >-
          (request.variable in ['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE'] && size(request.data) <= 128
          || request.variable in ['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE'] && size(request.data) == state_size)
          && request.index_count.orValue(0) == 0
          && (reply.result.orValue(0) != 0x702 || request.group == index_group + channel || state.group_works[request.group])
        assert: "!is(reply, refusal) && !is(reply, routing_error)"
        expected: success in writing {request.variable}
  text-holds-128-bytes:
    about: REQUEST and RESPONSE hold at most 128 bytes.
    level: must
    side: device
    source: V.G.SERVICE.REQUEST; V.G.SERVICE.RESPONSE
    on: text_value
    when: "!is(reply, uuid)"
    assert: size(reply.text) <= 128
    expected: at most 128 bytes in {request.variable}, not {size(reply.text)}
  request-state-returns-to-0:
    about: Once the service has answered, REQUEST_STATE returns to 0 in time, or a new request is visible.
    level: must
    side: device
    source: V.G.SERVICE.REQUEST_STATE, timed by our setting handshake_budget
    on: request_state
    when: known(state.answered_at[request.on_channel]) && (reply.number == 0 || state.overdue[request.on_channel])
    assert: reply.number == 0 && !state.overdue[request.on_channel]
    expected: REQUEST_STATE 0 within {handshake_budget} of the answer
    hint: This is REQUEST_STATE {reply.time - state.answered_at[request.on_channel]} after the answer.
    also:
      - on: response_state
        when: reply.number == 0 && known(state.answered_at[request.on_channel])
        assert: "!state.overdue[request.on_channel]"
        expected: REQUEST_STATE 0 within {handshake_budget} of the answer, before the next request
  response-state-is-cleared:
    about: While a new request waits, RESPONSE_STATE reads 0 until the service writes it.
    level: should
    side: device
    source: V.G.SERVICE.RESPONSE_STATE (a should, since polling only samples it)
    on: response_state
    # Another service may just have answered, so a value other than 0 counts once the request is seen to wait on.
    when: state.fresh[request.on_channel] && reply.number == 0
    assert: "!known(state.stale[request.on_channel])"
    also:
      - on: request_state
        when: reply.number != 0
        assert: state.stale[request.on_channel] == 0
        expected: RESPONSE_STATE 0 during the request, not {state.stale[request.on_channel]}
      - on: write_response_state
        when: reply.result == 0
        assert: state.stale[request.on_channel] == 0
        expected: RESPONSE_STATE 0 before this answer, not {state.stale[request.on_channel]}

  request-succeeds:
    about: In a live test, the controller keeps the connection open and carries out each request.
    level: must
    side: device
    source: Process
    check: scenario

  host-lengths-agree:
    about: The host's packets are well formed, and their lengths agree.
    level: must
    side: host
    source: ADS specification, AMS/TCP packet
    check: [framing, message]
  host-answers-only-when-asked:
    about: The service writes RESPONSE or RESPONSE_STATE only after it has seen REQUEST_STATE other than 0.
    level: must
    side: host
    source: V.G.SERVICE.REQUEST_STATE
    on: [write_response, write_response_state]
    when: "!state.told_otherwise.orValue(false)"
    assert: state.asked[request.on_channel] && (is(request, write_response) || state.unanswered[request.on_channel])
  host-answers-only-its-uuid:
    about: The service answers only requests for service_uuid.
    level: must
    side: host
    source: V.G.SERVICE.UUID
    on: [write_response, write_response_state]
    when: state.asked[request.on_channel] && !state.told_otherwise.orValue(false)
    assert: state.uuid[request.on_channel].lowerAscii() == service_uuid.lowerAscii()
    expected: no answer, since the request is for {state.uuid[request.on_channel]} and not {service_uuid}
  host-response-holds-128-bytes:
    about: The service's RESPONSE is at most 128 bytes.
    level: must
    side: host
    source: V.G.SERVICE.RESPONSE
    on: write_response
    assert: size(request.text) <= 128
    expected: at most 128 bytes, not {size(request.text)}
  host-ends-with-state-not-0:
    about: The final RESPONSE_STATE that the service writes is not 0.
    level: must
    side: host
    source: V.G.SERVICE.RESPONSE_STATE
    on: read_variable
    when: state.left_at_zero && state.wrote_response
    assert: request.variable != 'V.G.SERVICE.REQUEST_STATE'
    expected: a RESPONSE_STATE other than 0 before the service polls again
    also:
      - { on: closed, when: state.left_at_zero, assert: "!state.left_at_zero", expected: a RESPONSE_STATE other than 0 before the service leaves }
      - { on: read_variable, when: "state.state_written[request.on_channel]", assert: "!state.left_at_zero" }
  host-writes-response-first:
    about: The service writes RESPONSE before RESPONSE_STATE.
    level: should
    side: host
    source: Process
    on: write_response
    when: "!state.told_otherwise.orValue(false)"
    assert: "!state.state_written[request.on_channel]"
