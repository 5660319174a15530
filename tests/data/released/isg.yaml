format: 1
name: isg
title: ISG CNC kernel, Service Interface over ADS
document: Service Interface
notice: >-
  Even a read-only run opens an ADS connection, which closes any other from this computer to the
  controller, such as an HMI's or a service's.
proxy_notice: >-
  The controller sees this computer's IP address with the client's NetId, and needs a route for that
  pair. A client whose own route points at the controller bypasses the proxy.
unreachable:
  hint: >-
    The controller needs an ADS route for this computer's NetId and IP address; without one the connection
    opens and then stays silent or closes. Check source_netid too, and target_netid, which is often not the IP address + .1.1.
  when_silent: true
  when: reply.error in [0x6, 0x7]

params:
  reply_budget: { default: 2s, about: Longest wait for a response }
  handshake_budget: { default: 2s, about: Longest time for REQUEST_STATE to return to 0 }
  request_wait: { default: 10s, about: How long a live test waits for the NC program's next request }
  poll_interval: { default: 20ms, about: The pause between two looks for a request in a live test }
  service_uuid: { type: text, live_default: 560AACBF-6335-44a9-895A-8B27F3ED5E47, about: The UUID of the host's service }
  target_netid: { type: text, pattern: '\d+(\.\d+){5}', optional: true, about: "The controller's NetId. Unless set, its IP address + .1.1" }
  source_netid: { type: text, pattern: '\d+(\.\d+){5}', optional: true, about: "This computer's NetId. Unless set, its IP address + .1.1" }
  source_ams_port: { default: 32905, about: This computer's AMS port }
  ams_port: { default: 552, about: The AMS port of the Service Interface }
  channel: { default: 1, about: The CNC channel to test }
  index_group: { default: 0x122300, about: "The index group, less the channel. Older builds use 0x22300" }
  read_command: { default: 9, pattern: '2|9|[1-9][0-9]+', about: The ADS command that reads a variable (inferred). It cannot be one that writes }
  write_command: { default: 3, pattern: 3|9, about: "The ADS command that a live test writes with, 3 or 9 (inferred)" }
  state_size: { default: 4, about: The bytes in REQUEST_STATE and RESPONSE_STATE (inferred) }

transport:
  port: 48898
framing:
  length: { offset: 2, type: u4, extra: 6 }
  signature: 00 00 ?? ?? ?? 00 ??*16 01-09 00 04-05 00
endian: le

enums:
  command: { 1: DeviceInfo, 2: Read, 3: Write, 4: ReadState, 5: WriteControl, 6: AddNotification, 7: DeleteNotification, 8: Notification, 9: ReadWrite }
  error:
    0: success
    0x6: no such port
    0x7: no route
    0x701: unsupported
    0x702: bad group
    0x703: bad offset
    0x704: not allowed
    0x705: bad size
    0x706: bad data

messages:
  packet:
    from: either
    abstract: true
    seq:
      - { id: router_command, type: u2, display: hex }
      - { id: prefix_length, type: u4, counts: rest }
      - { id: data, size-eos: true }
  router_traffic: { extends: packet, when: router_command != 0, unsolicited: true }
  ams:
    extends: packet
    abstract: true
    match: { router_command: 0 }
    seq:
      - { id: target, size: 6, display: dotted }
      - { id: target_port, type: u2 }
      - { id: source, size: 6, display: dotted }
      - { id: source_port, type: u2 }
      - { id: command, type: u2, enum: command }
      - { id: flags, type: u2, display: hex }
      - { id: data_length, type: u4, counts: rest, except: 8 }
      - { id: error, type: u4, enum: error }
      - { id: invoke_id, type: u4 }
      - { id: data, size-eos: true }
    defaults:
      target: octets(target_netid.orValue(connection.device_ip + '.1.1'))
      target_port: ams_port
      source: octets(source_netid.orValue(connection.host_ip + '.1.1'))
      source_port: source_ams_port
      error: 0
      invoke_id: connection.sequence

  notification: { extends: ams, when: "!bit(flags, 0)", match: { command: 8 }, unsolicited: true, show: [data] }
  ads_request:
    extends: ams
    when: "!bit(flags, 0)"
    defaults: { flags: 0x0004 }
    replies: ads_response
    within: reply_budget
    show: [invoke_id, command]
  indexed_request:
    extends: ads_request
    match: { command: [2, 3, 9] }
    seq:
      - { id: group, type: u4, display: hex }
      - { id: offset, type: u4, display: hex }
      - { id: read_length, type: u4, if: command != 3 }
      - { id: write_length, type: u4, counts: rest, if: command != 2 }
      - { id: data, size-eos: true, if: command != 2 }
    show: [invoke_id, command, group, offset]
  device_info: { extends: ads_request, match: { command: 1 }, effect: read, show: [invoke_id] }
  read_state: { extends: ads_request, match: { command: 4 }, effect: read, show: [invoke_id] }
  write_control:
    extends: ads_request
    match: { command: 5 }
    seq:
      - { id: ads_state, type: u2 }
      - { id: device_state, type: u2 }
      - { id: write_length, type: u4, counts: rest }
      - { id: data, size-eos: true }
  add_notification:
    extends: ads_request
    match: { command: 6 }
    seq:
      - { id: group, type: u4, display: hex }
      - { id: offset, type: u4, display: hex }
      - { id: read_length, type: u4 }
      - { id: data, size-eos: true }
    effect: read
  delete_notification: { extends: ads_request, match: { command: 7 }, seq: [{ id: notification_handle, type: u4 }], effect: read }

  read: { extends: indexed_request, match: { command: 2 }, effect: read }
  variable_request:
    extends: indexed_request
    match: { target_port: ams_port }
    when: group / 256 in [0x1223, 0x223] || group / 256 == index_group / 256
    instances: { on_channel: group % 256 }
    defaults: { group: index_group + channel }
  read_variable:
    extends: variable_request
    match: { command: read_command, offset: [0x48, 0x47] }
    seq:
      - { id: name, type: strz, encoding: windows-1252, if: offset == 0x48 }
      - { id: handle, type: u4, if: offset == 0x47 }
      - { id: index_count, type: u4, if: offset == 0x47 }
      - { size-eos: true }
    instances:
      variable: "offset == 0x48 ? name : state.names[on_channel][handle]"
    defaults: { index_count: 0, read_length: 256 }
    show: [invoke_id, on_channel, variable, handle]
    effect: read
  get_handle:
    extends: variable_request
    match: { command: read_command, offset: [0x46, 0x4C] }
    seq:
      - { id: name, type: strz, encoding: windows-1252 }
      - { size-eos: true }
    instances: { variable: name }
    defaults: { read_length: 4 }
    show: [invoke_id, on_channel, name]
    effect: read
  # Answering a request lets the NC program go on.
  write_variable:
    extends: variable_request
    match: { command: [write_command, 3, 9], offset: [0x4A, 0x49] }
    seq:
      - { id: name, type: strz, encoding: windows-1252, if: offset == 0x4A }
      - { id: handle, type: u4, if: offset == 0x49 }
      - { id: index_count, type: u4, if: offset == 0x49 }
      - { id: data, size-eos: true }
    instances:
      variable: "offset == 0x4A ? name : state.names[on_channel][handle]"
    defaults: { index_count: 0, read_length: 0 }
    show: [invoke_id, on_channel, variable, handle, data]
    effect: motion
  write_response:
    extends: write_variable
    when: variable == 'V.G.SERVICE.RESPONSE'
    seq: [{ id: text, type: strz, encoding: windows-1252, size-eos: true }]
    defaults: { name: "'V.G.SERVICE.RESPONSE'" }
    show: [invoke_id, on_channel, text]
  write_response_state:
    extends: write_variable
    when: variable == 'V.G.SERVICE.RESPONSE_STATE' && size(data) == state_size
    seq: [{ id: number, type: uint, size: state_size }]
    defaults: { name: "'V.G.SERVICE.RESPONSE_STATE'" }
    show: [invoke_id, on_channel, number]

  ads_response:
    extends: ams
    abstract: true
    when: bit(flags, 0)
  result:
    extends: ads_response
    match: { error: 0 }
    seq:
      - { id: result, type: u4, enum: error }
      - { id: data, size-eos: true }
    show: [invoke_id, command, result]
  routing_error: { extends: ads_response, failure: true, show: [invoke_id, command, error] }
  refusal: { extends: result, when: result != 0, failure: true }
  returned_data:
    extends: result
    match: { command: [2, 9] }
    seq:
      - { id: length, type: u4, counts: rest }
      - { id: data, size-eos: true }
    show: [invoke_id, data]
  done: { extends: result, match: { command: [3, 5, 7] }, seq: [], show: [invoke_id] }
  device_description:
    extends: result
    match: { command: 1 }
    seq:
      - { id: major, type: u1 }
      - { id: minor, type: u1 }
      - { id: build, type: u2 }
      - { id: device_name, type: strz, size: 16, encoding: windows-1252 }
    show: [invoke_id, device_name, major, minor, build]
  device_state:
    extends: result
    match: { command: 4 }
    seq: [{ id: ads_state, type: u2 }, { id: device_state, type: u2 }]
    show: [invoke_id, ads_state, device_state]
  notification_added: { extends: result, match: { command: 6 }, seq: [{ id: notification_handle, type: u4 }] }

  state_value:
    extends: returned_data
    answers: read_variable
    abstract: true
    when: request.variable in ['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE'] && size(data) >= state_size
    seq: [{ id: number, type: uint, size: state_size }, { size-eos: true }]
    show: [invoke_id, number]
  request_state: { extends: state_value, when: request.variable == 'V.G.SERVICE.REQUEST_STATE' }
  response_state: { extends: state_value }
  text_value:
    extends: returned_data
    answers: read_variable
    when: request.variable in ['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE']
    seq: [{ id: text, type: strz, encoding: windows-1252, size-eos: true }]
    show: [invoke_id, text]
  uuid: { extends: text_value, when: request.variable == 'V.G.SERVICE.UUID' }
  variable_handle:
    extends: returned_data
    answers: get_handle
    when: size(data) >= 4
    seq: [{ id: handle, type: u4 }, { size-eos: true }]
    show: [invoke_id, handle]

pairing:
  key: invoke_id

recognise: [ads_request, ads_response]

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

scenarios:
  device-state:
    about: DeviceInfo and ReadState
    steps:
      # The Service Interface does not depend on these, so a refusal is no fault.
      - { send: device_info, expect: ads_response }
      - { send: read_state, expect: ads_response }
  read-by-name:
    about: All five variables by name, whole and in pieces
    steps:
      - for: piece
        in: "[1000, 20]"
        do:
          - for: name
            in: "['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE']"
            do: [{ send: read_variable, with: { name: name }, piece_size: piece }]
          - for: name
            in: "['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE']"
            do: [{ send: read_variable, with: { name: name, read_length: state_size }, piece_size: piece }]
  read-by-handle:
    about: All five variables by handle
    steps:
      - for: name
        in: "['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE', 'V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE']"
        do:
          - { send: get_handle, with: { name: name }, keep: { handle: reply.handle } }
          - send: read_variable
            with: { offset: 0x47, handle: handle, read_length: "name.endsWith('_STATE') ? state_size : 256" }
  square-root-service:
    about: Answers the running NC program's requests as the vendor's square-root service, by name and by handle
    steps:
      - { send: get_handle, with: { name: "'V.G.SERVICE.RESPONSE'" }, keep: { response_handle: reply.handle } }
      - { send: get_handle, with: { name: "'V.G.SERVICE.RESPONSE_STATE'" }, keep: { state_handle: reply.handle } }
      - keep: { served: 0, waiting: true }
      - for: offset
        in: "[0x4A, 0x49, 0x4A, 0x49, 0x4A, 0x49]"
        do:
          # Once no request has come, the program is taken to be done.
          - if: waiting
            poll:
              - send: read_variable
                with: { name: "'V.G.SERVICE.REQUEST_STATE'", read_length: state_size }
                keep: { waiting: reply.number != 0 }
              - if: waiting
                send: read_variable
                with: { name: "'V.G.SERVICE.UUID'" }
                keep: { waiting: reply.text == service_uuid }
            until: waiting
            every: poll_interval
            # A program may make only one request, so later ones are not waited for as long.
            within: "served == 0 ? request_wait : 2s"
            otherwise: continue
          - if: waiting
            do:
              - { send: read_variable, with: { name: "'V.G.SERVICE.RESPONSE_STATE'", read_length: state_size } }
              - { send: read_variable, with: { name: "'V.G.SERVICE.REQUEST'" }, keep: { x: double(reply.text.trim()).orValue(0.0) } }
              # The request may have been withdrawn meanwhile, and another service's taken its place.
              - { send: read_variable, with: { name: "'V.G.SERVICE.UUID'" }, keep: { waiting: reply.text == service_uuid } }
          - if: waiting
            do:
              - send: write_response
                with:
                  offset: offset
                  handle: response_handle
                  text: "x < 0.0 ? 'ERROR: no square root of a negative number' : x < 1e200 ? fixed(sqrt(x), 6) : 'ERROR: too large'"
              - send: write_response_state
                with: { offset: offset, handle: state_handle, number: "x >= 0.0 && x < 1e200 ? 1 : 99" }
                keep: { served: served + 1 }
              - poll:
                  - { send: read_variable, with: { name: "'V.G.SERVICE.REQUEST_STATE'", read_length: state_size } }
                  - { send: read_variable, with: { name: "'V.G.SERVICE.RESPONSE_STATE'", read_length: state_size } }
                until: "!known(state.answered_at[channel])"
                within: handshake_budget + 5s
                otherwise: inconclusive
          - if: served == 0
            inconclusive: No request for {service_uuid} came on channel {channel} within {request_wait}. Is the NC program running?

replay:
  fresh: [invoke_id, target, source, source_port]
  assigned: [handle, notification_handle]
  echo: { invoke_id: invoke_id, target: source, target_port: source_port, source: target, source_port: target_port }
  volatile:
    - { on: ads_request, fields: [prefix_length, data_length, length, target_port] }
    - { on: device_info, fields: [major, minor, build] }
  polls:
    - on: read_variable
      when: request.variable in ['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE', 'V.G.SERVICE.UUID']
