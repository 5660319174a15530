# ISG: the handshake between the NC program and the service. Each channel has its own.
format: 1

conditions:
  has_finished: (state.handshake in ['finished', 'late', 'stuck']).orValue(false)
  is_past_budget: request.time - state.finished_at > handshake_budget
  is_like_ours: size(reply.text) >= 8 && service_uuid.lowerAscii().startsWith(reply.text.lowerAscii())
  # Only a reset of the channel, or another service with the same UUID, may end such a request.
  waits_for_us: undisturbed && state.ours

formulas:
  # Where a REQUEST_STATE other than 0 takes the handshake.
  handshake_when_asked: >-
    !known(state.handshake) || state.handshake in ['uncleared', 'stuck'] ? 'waiting'
    : state.handshake == 'idle' ? 'fresh'
    : state.handshake == 'finished' && is_past_budget ? 'late'
    : state.handshake

state:
  # Polling only samples the two states, so a fault takes several readings to show:
  #   idle       REQUEST_STATE is 0
  #   fresh      it has been seen to rise
  #   uncleared  and then RESPONSE_STATE was not 0, which may be another service's answer
  #   waiting    a request waits, and its start was not seen
  #   finished   the service has written a RESPONSE_STATE other than 0
  #   late       REQUEST_STATE was not 0 after the budget, which may be the next request
  #   stuck      but RESPONSE_STATE was still not 0 after that
  handshake:
    one_of: [idle, fresh, uncleared, waiting, finished, late, stuck]
    per: request.on_channel
    scope: device
    about: How far the handshake has come
  finished_at: { type: time, per: request.on_channel, scope: device, about: When the service last finished }
  asked: { type: bool, per: request.on_channel, initial: false, scope: device, about: REQUEST_STATE was not 0 when last read }
  uuid: { type: text, per: request.on_channel, scope: device, about: The UUID as last read }
  ours: { type: bool, per: request.on_channel, initial: false, scope: device, about: "A request for service_uuid waits, unanswered" }
  question: { type: text, per: request.on_channel, scope: device, about: Its REQUEST }
  response: { type: text, per: request.on_channel, scope: device, about: "RESPONSE as written, until the service finishes" }
  response_at: { type: time, per: request.on_channel, scope: device, about: When that was written }

updates:
  - on: request_state
    set: { asked: reply.number != 0, handshake: "reply.number == 0 ? 'idle' : handshake_when_asked" }
  - on: response_state
    when: reply.number != 0 && state.handshake in ['fresh', 'late']
    set: { handshake: "state.handshake == 'fresh' ? 'uncleared' : 'stuck'" }
  - { on: response_state, when: reply.number == 0 && has_finished, set: { handshake: waiting } }
  - { on: uuid, set: { uuid: reply.text } }
  - on: write_response
    set:
      # Without its NUL, a short text may leave the end of a longer one.
      response: "succeeded && request.data.contains(b'\\x00') && size(request.text) < TEXT_BYTES ? request.text : null"
      response_at: reply.time
  - on: write_response_state
    when: succeeded && request.number != 0
    set: { handshake: finished, finished_at: reply.time, ours: false, question: null, response: null }
  # A write by a handle whose name is not known may have been the answer.
  - on: write_variable
    when: "!known(request.variable)"
    set: { handshake: null, ours: null, question: null, response: null }

  - on: uuid
    when: undisturbed
    set:
      ours: state.asked && !has_finished && reply.text == service_uuid
      question: "state.ours && reply.text == service_uuid ? state.question : null"
  - { on: request_state, when: undisturbed && reply.number == 0, set: { ours: false } }
  - { on: text_value, when: request.variable == REQUEST && undisturbed, set: { question: "state.ours ? reply.text : null" } }

remarks:
  - on: uuid
    when: state.asked && reply.text != service_uuid && edit_distance(reply.text, service_uuid) <= 3
    say: >-
      A request waits for the UUID {reply.text}, a near miss of service_uuid ({service_uuid}).
      The NC program in the vendor's example lacks a digit.

plots:
  REQUEST_STATE: { on: request_state, value: reply.number }
  RESPONSE_STATE as written: { on: write_response_state, value: request.number }

requirements:
  request-state-returns-to-0:
    about: Once the service has answered, REQUEST_STATE returns to 0 in time, or a new request is visible.
    level: must
    side: device
    source: V.G.SERVICE.REQUEST_STATE, timed by our setting handshake_budget
    on: request_state
    when: has_finished && (reply.number == 0 || state.handshake == 'stuck')
    assert: reply.number == 0 && state.handshake != 'stuck'
    expected: REQUEST_STATE 0 within {handshake_budget} of the answer
    hint: This is REQUEST_STATE {reply.time - state.finished_at} after the answer.
    also:
      - on: response_state
        when: reply.number == 0 && has_finished
        assert: state.handshake != 'stuck'
        expected: REQUEST_STATE 0 within {handshake_budget} of the answer, before the next request
  response-state-is-cleared:
    about: While a new request waits, RESPONSE_STATE reads 0 until the service writes it.
    level: should
    side: device
    source: V.G.SERVICE.RESPONSE_STATE (a should, since polling only samples it)
    on: response_state
    when: reply.number == 0 && state.handshake in ['fresh', 'uncleared']
    assert: state.handshake == 'fresh'
    expected: RESPONSE_STATE 0 from the start of the request
    also:
      - on: request_state
        when: reply.number != 0 && state.handshake == 'uncleared'
        assert: reply.number == 0
        expected: no request to wait, since RESPONSE_STATE has just read as other than 0
      - on: write_response_state
        when: succeeded && state.handshake == 'uncleared'
        assert: request.number == 0
        expected: RESPONSE_STATE 0 before this answer
  request-waits-unchanged:
    about: A request for the service stays as it is until it is answered. Reading it changes nothing.
    level: should
    side: device
    source: Process, step 3 (a should, since a reset of the channel withdraws it)
    on: request_state
    when: waits_for_us
    assert: reply.number != 0
    expected: the request to wait on
    hint: Unless the channel was reset or another service has the same UUID, the request was lost.
    also:
      - { on: uuid, when: waits_for_us, assert: reply.text == service_uuid, expected: "{service_uuid}, as before" }
      - on: text_value
        when: request.variable == REQUEST && waits_for_us
        assert: reply.text == state.question
        expected: "{state.question}, as before"
  request-outlives-connection:
    about: A request waits on through a pause, and when the service disconnects and connects again.
    level: must
    side: device
    source: Process, step 3
    check: live
  only-response-state-finishes:
    about: Neither a RESPONSE nor a RESPONSE_STATE of 0 ends a request.
    level: must
    side: device
    source: V.G.SERVICE.REQUEST_STATE; V.G.SERVICE.RESPONSE_STATE
    check: live
  answer-reaches-program:
    about: An answer shows in RESPONSE_STATE, or the NC program goes on to another request.
    level: should
    side: device
    source: Process, step 7 (a should, since a program may clear the state and end)
    check: live
  uuid-is-whole:
    about: The UUID of a request is not service_uuid cut short, or in another letter case.
    level: should
    side: device
    origin: inferred
    source: V.G.SERVICE.UUID
    on: uuid
    when: undisturbed && state.asked && is_like_ours
    assert: reply.text == service_uuid
    expected: "{service_uuid}"
    hint: If the NC program writes it as it is shown here, mend the program or set service_uuid.
