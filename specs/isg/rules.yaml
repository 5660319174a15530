# ISG: how the controller must speak ADS, and give access to the five variables.
format: 1

conditions:
  # A host may probe for channels, and for the index group of older builds.
  channel_exists: >-
    reply.result.orValue(0) != BAD_GROUP || request.group == index_group + channel || on_idle_channel
    || state.group_works
  # The vendor has only the NC program write these, so a test's own attempt may be refused.
  may_be_read_only: on_idle_channel && request.variable in [UUID, REQUEST]

state:
  names: { type: text, keys: 2, about: "By channel and handle: the variable's name" }
  group_works: { type: bool, per: request.group, initial: false, scope: device, about: A read in this index group has succeeded }

updates:
  - { on: variable_handle, set: { "names[request.on_channel][reply.handle]": request.name } }
  - { on: [variable_handle, text_value, state_value], set: { group_works: true } }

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
  response-fits-read-length:
    about: A response holds no more bytes than were asked for.
    level: must
    side: device
    source: ADS specification, ADS Read and ADS ReadWrite
    on: returned_data
    assert: reply.length <= request.read_length
  variable-access-succeeds:
    about: A well-formed read or write of one of the five variables succeeds.
    level: must
    side: device
    source: Description
    on: read_variable
    when: >-
      (gives_value || request.variable in TEXTS && request.read_length >= TEXT_BYTES
      || request.variable in STATES && request.read_length >= state_size)
      && request.index_count.orValue(0) == 0 && channel_exists
    assert: gives_value
    expected: the value of {request.variable}
    hint: "{reply.result == BAD_GROUP ? 'Older builds need index_group=0x22300; check channel and idle_channel too.' : ''}"
    also:
      - on: get_handle
        when: request.offset == HANDLE_BY_NAME && request.read_length >= 4 && request.name in TEXTS + STATES && channel_exists
        assert: is(reply, variable_handle)
        expected: a handle for {request.name}
      - on: write_variable
        when: >-
          (request.variable in TEXTS && size(request.data) <= TEXT_BYTES
          || request.variable in STATES && size(request.data) == state_size)
          && request.index_count.orValue(0) == 0 && channel_exists && !may_be_read_only
        assert: succeeded
        expected: success in writing {request.variable}
  text-holds-128-bytes:
    about: REQUEST and RESPONSE hold at most 128 bytes.
    level: must
    side: device
    source: V.G.SERVICE.REQUEST; V.G.SERVICE.RESPONSE
    on: text_value
    when: "!is(reply, uuid)"
    assert: size(reply.text) <= TEXT_BYTES
    expected: at most 128 bytes in {request.variable}, not {size(reply.text)}
  there-are-five-variables:
    about: No other name in V.G.SERVICE can be read.
    level: should
    side: device
    origin: inferred
    source: Description
    on: read_variable
    when: "!gives_value && request.name.startsWith('V.G.SERVICE.') && !(request.name.trim().upperAscii() in TEXTS + STATES)"
    assert: "!succeeded"
    expected: an error for {request.name}
  each-variable-has-its-own-handle:
    about: No two variables of a channel share a handle.
    level: should
    side: device
    origin: inferred
    source: ADS access to CNC, channel-specific interface
    on: variable_handle
    when: request.offset == HANDLE_BY_NAME && request.name in TEXTS + STATES
    assert: state.names[request.on_channel][reply.handle].orValue(request.name) == request.name
    expected: another handle than that of {state.names[request.on_channel][reply.handle]}
  description-fits-variable:
    about: A build that describes variables gives the three texts as strings, and the two states as numbers.
    level: should
    side: device
    origin: inferred
    source: ADS access to CNC, channel-specific interface
    on: variable_description
    when: request.name in TEXTS + STATES
    assert: "request.name in STATES ? reply.type_code != 9 && reply.value_size == state_size : reply.type_code == 9"
  request-succeeds:
    about: In a live test, the controller keeps the connection open and carries out each request.
    level: must
    side: device
    source: Process
    check: scenario
