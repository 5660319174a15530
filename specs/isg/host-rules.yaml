# ISG: what the service must do.
format: 1

conditions:
  reads_plainly: "!state.told_otherwise.orValue(false)"

state:
  told_otherwise: { type: bool, scope: device, about: The host reads in ways that this spec cannot follow }
  unanswered:
    type: bool
    per: request.on_channel
    initial: false
    scope: device
    about: "REQUEST_STATE was not 0 when last read, and RESPONSE_STATE has not been written since"
  state_written: { type: bool, per: request.on_channel, scope: device, about: "RESPONSE_STATE was written, and REQUEST_STATE not read since" }
  wrote_response: { type: bool, initial: false, about: RESPONSE was written and RESPONSE_STATE is still to come }
  left_at_zero: { type: bool, initial: false, about: The last RESPONSE_STATE that the host wrote was 0 }

updates:
  - on: [add_notification, indexed_request]
    when: "!is(request, read) && !known(request.variable)"
    set: { told_otherwise: true }
  - { on: request_state, set: { unanswered: reply.number != 0, state_written: false } }
  - { on: write_response, set: { wrote_response: true } }
  - on: write_response_state
    set:
      state_written: request.number != 0
      left_at_zero: request.number == 0
      wrote_response: state.wrote_response && request.number == 0
  - { on: write_response_state, when: succeeded && request.number != 0, set: { unanswered: false } }
  - on: read_variable
    when: state.left_at_zero && state.wrote_response && request.variable == REQUEST_STATE
    set: { left_at_zero: false, wrote_response: false }

requirements:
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
    when: reads_plainly
    assert: state.asked && (is(request, write_response) || state.unanswered)
  host-answers-only-its-uuid:
    about: The service answers only requests for service_uuid.
    level: must
    side: host
    source: V.G.SERVICE.UUID
    on: [write_response, write_response_state]
    when: state.asked && reads_plainly
    assert: state.uuid.lowerAscii() == service_uuid.lowerAscii()
    expected: no answer, since the request is for {state.uuid} and not {service_uuid}
  host-response-holds-128-bytes:
    about: The service's RESPONSE is at most 128 bytes.
    level: must
    side: host
    source: V.G.SERVICE.RESPONSE
    on: write_response
    assert: size(request.text) <= TEXT_BYTES
    expected: at most 128 bytes, not {size(request.text)}
  host-ends-with-state-not-0:
    about: The final RESPONSE_STATE that the service writes is not 0.
    level: must
    side: host
    source: V.G.SERVICE.RESPONSE_STATE
    on: read_variable
    when: state.left_at_zero && state.wrote_response
    assert: request.variable != REQUEST_STATE
    expected: a RESPONSE_STATE other than 0 before the service polls again
    also:
      - { on: closed, when: state.left_at_zero, assert: "!state.left_at_zero", expected: a RESPONSE_STATE other than 0 before the service leaves }
      - { on: read_variable, when: state.state_written, assert: "!state.left_at_zero" }
  host-writes-response-first:
    about: The service writes RESPONSE before RESPONSE_STATE.
    level: should
    side: host
    source: Process
    on: write_response
    when: reads_plainly
    assert: "!state.state_written"
