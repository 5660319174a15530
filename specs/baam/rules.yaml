# BAAM: what is remembered, and what is judged.
format: 1

# Clients reconnect at will, so all of this outlives a connection.
state:
  loaded_at: { type: time, scope: device, about: When the run status last showed a loaded program }
  count: { type: integer, keys: 1, scope: device, about: "By id: the layer and the total of layers" }
  count_at: { type: time, keys: 1, scope: device }
  set_at: { type: time, keys: 1, scope: device, about: "By id: when a SetValue was last sent or answered" }
  written: { type: number, keys: 1, scope: device, about: "By id: the value that was last set" }
  seen: { type: number, keys: 1, scope: device, about: "By id: the value that was last read" }
  refused: { type: bool, keys: 1, scope: device, about: "By id: a SetValue was refused since it was read" }

updates:
  - on: got_value
    when: request.id == 2
    set: { loaded_at: "reply.value in ['1', '2', '3', '4'] ? reply.time : null" }
  - on: got_value
    when: request.id in [8, 9]
    set: { "count[request.id]": int(reply.value), "count_at[request.id]": reply.time }
  - on: got_value
    when: request.id < 2 || request.id >= 100
    set: { "seen[request.id]": double(reply.value), "refused[request.id]": false }
  - on: set_value
    set: { "set_at[request.id]": request.time, "written[request.id]": null, "refused[request.id]": false }
  # Of two calls that overlap, nobody knows which came last.
  - on: set_result
    set:
      "written[request.id]": "reply.code == 0 && request.valid && state.set_at[request.id] == request.time ? double(request.value.trim()) : null"
      "refused[request.id]": reply.code == 1
      "seen[request.id]": "reply.code == 1 ? state.seen[request.id] : null"
      "set_at[request.id]": reply.time

requirements:
  http-is-well-formed:
    about: Every reply is a well-formed HTTP/1.1 response whose SOAP fields have their types.
    level: must
    side: device
    source: Sample Code (BasicHttpBinding)
    check: [framing, message, reply]
  one-reply-per-call:
    about: Each call gets exactly one reply.
    level: must
    side: device
    source: Sample Code (BasicHttpBinding)
    check: [answered, solicited, scenario]
  reply-in-time:
    about: Each call is answered within the time budget.
    level: must
    side: device
    origin: budget
    source: The setting reply_budget
    check: deadline
    hint: The HMI may be busy or hung.
  call-succeeds:
    about: A valid call with a documented id gets HTTP 200 and the matching response element.
    level: must
    side: device
    source: GetValue and SetValue
    on: get_value
    when: request.documented
    assert: is(reply, got_value) && reply.status == 200
    expected: HTTP 200 with GetValueResponse
    hint: "{reply.status == 404 ? 'The host may be posting to the wrong path.' : ''}"
    also:
      - on: set_value
        when: request.valid
        assert: is(reply, set_result) && reply.status == 200
        expected: HTTP 200 with SetValueResponse
  reply-is-text-xml:
    about: A SOAP reply has the content type text/xml.
    level: must
    side: device
    source: Sample Code (BasicHttpBinding)
    on: [got_value, set_result]
    assert: reply.content_type.lowerAscii().startsWith('text/xml')
  override-is-integer:
    about: GetValue 0 and 1 give a signed integer.
    level: must
    side: device
    source: GetValue 0 and 1
    on: got_value
    when: request.id in [0, 1]
    assert: known(int(reply.value))
  run-status-is-0-to-4:
    about: GetValue 2 gives one of 0 to 4.
    level: must
    side: device
    source: GetValue 2
    on: got_value
    when: request.id == 2
    assert: reply.value in ['0', '1', '2', '3', '4']
  cnc-mode-is-0-or-1:
    about: GetValue 3 gives 0 or 1.
    level: must
    side: device
    source: GetValue 3
    on: got_value
    when: request.id == 3
    assert: reply.value in ['0', '1']
  # A program's value may be empty unless the run status has just shown that one is loaded.
  measure-is-number:
    about: GetValue 5, 10 and 12 give a number.
    level: must
    side: device
    source: GetValue 5, 10 and 12
    on: got_value
    when: request.id in [5, 10, 12] && (reply.value != '' || request.id == 12 || reply.time - state.loaded_at < 5s)
    assert: known(double(reply.value))
  time-is-hh-mm-ss:
    about: GetValue 6 and 7 give HH:MM:SS, with any number of hours.
    level: must
    side: device
    source: GetValue 6 and 7
    on: got_value
    when: request.id in [6, 7] && (reply.value != '' || reply.time - state.loaded_at < 5s)
    assert: reply.value.matches(r'^-?[0-9]{2,}:[0-9]{2}:[0-9]{2}$')
  count-is-integer:
    about: GetValue 8, 9 and 13 give an integer.
    level: must
    side: device
    source: GetValue 8, 9 and 13
    on: got_value
    when: request.id in [8, 9, 13] && (reply.value != '' || reply.time - state.loaded_at < 5s)
    assert: known(int(reply.value))
  positions-format:
    about: GetValue 11 gives X:<n> Y:<n> Z:<n> W:<n>, with decimal points.
    level: must
    side: device
    source: GetValue 11
    on: got_value
    when: request.id == 11
    assert: reply.value.matches(r'^X:[-+]?[0-9]+(\.[0-9]+)? Y:[-+]?[0-9]+(\.[0-9]+)? Z:[-+]?[0-9]+(\.[0-9]+)? W:[-+]?[0-9]+(\.[0-9]+)?$')
  global-is-number:
    about: GetValue 100 to 199 give a number.
    level: must
    side: device
    source: GetValue 100 - 199
    on: got_value
    when: request.id >= 100 && request.id <= 199
    assert: known(double(reply.value))
  minutes-and-seconds-below-60:
    about: Minutes and seconds are below 60.
    level: should
    side: device
    origin: inferred
    source: GetValue 6 and 7
    on: got_value
    when: request.id in [6, 7] && reply.value.matches(r'^-?[0-9]{2,}:[0-9]{2}:[0-9]{2}$')
    assert: reply.value.matches(r':[0-5][0-9]:[0-5][0-9]$')
  values-are-not-negative:
    about: Times, the dwell, layers and the line number are not negative.
    level: should
    side: device
    origin: inferred
    source: GetValue 5 to 10 and 13
    on: got_value
    when: request.id in [5, 6, 7, 8, 9, 10, 13]
    assert: "!reply.value.startsWith('-') || double(reply.value) == 0.0"
  layer-within-total:
    about: The layer is not above the total of layers.
    level: should
    side: device
    origin: inferred
    source: GetValue 8 and 9
    on: got_value
    # Between readings far apart, another program may have been loaded.
    when: request.id == 9 && int(reply.value) >= 0 && reply.time - state.count_at[8] < 5s
    assert: int(reply.value) >= state.count[8]
    expected: a total of at least the current layer, {state.count[8]}
    also:
      - on: got_value
        when: request.id == 8 && state.count[9] >= 0 && reply.time - state.count_at[9] < 5s
        assert: int(reply.value) <= state.count[9]
        expected: a layer of at most the total, {state.count[9]}
  set-returns-0-1-or-2:
    about: SetValue returns 0, 1 or 2.
    level: must
    side: device
    source: SetValue
    on: set_result
    assert: reply.code in [0, 1, 2]
  set-accepts-valid-values:
    about: SetValue does not return 1 for an integer on ids 0 and 1, any value on id 2, or a number on a global.
    level: must
    side: device
    source: SetValue
    on: set_result
    when: request.valid && request.value == request.value.trim()
    assert: reply.code != 1
  set-refuses-invalid-values:
    about: SetValue returns 1 for another id or a value of the wrong kind, and changes nothing.
    level: should
    side: device
    origin: inferred
    source: SetValue
    on: set_value
    when: "!request.valid && reply.code.orValue(0) in [0, 1]"
    assert: is(reply, set_result) && reply.code == 1
    expected: the code 1 (Invalid Parameter)
    also:
      - on: got_value
        when: state.refused[request.id]
        assert: double(reply.value) == state.seen[request.id] || request.id < 2 && double(reply.value) == 0.0
        expected: "{state.seen[request.id]}, as before the refused SetValue"
  set-has-no-internal-error:
    about: SetValue does not return 2 (Internal Error).
    level: should
    side: device
    origin: inferred
    source: SetValue
    on: set_result
    assert: reply.code != 2
  override-reads-back:
    about: An override reads back as it was set, or as 0 once a program has been loaded or rewound.
    level: must
    side: device
    source: Introduction; SetValue 0 and 1
    on: got_value
    when: request.id in [0, 1] && known(state.written[request.id]) && request.time >= state.set_at[request.id]
    assert: int(reply.value) == state.written[request.id] || int(reply.value) == 0
    expected: "{state.written[request.id]}, as it was set, or 0"
  global-reads-back:
    about: A global reads back as the number that was set, unless the running program has written it.
    level: should
    side: device
    source: SetValue 100 - 199
    on: got_value
    when: request.id >= 100 && request.time >= state.set_at[request.id]
    assert: near(double(reply.value), state.written[request.id], abs(state.written[request.id]) / 1000000.0)
    expected: "{state.written[request.id]}, as it was set"

  set-takes-effect:
    about: In a live test, SetValue succeeds and the override or free global reads back as exactly that value.
    level: must
    side: device
    source: SetValue
    check: live

  host-sends-valid-soap:
    about: The host sends well-formed SOAP whose action agrees with its body.
    level: must
    side: host
    source: Sample Code (BasicHttpBinding)
    check: [framing, message]
  host-uses-documented-ids:
    about: The host uses only documented ids.
    level: should
    side: host
    source: GetValue and SetValue
    on: [get_value, set_value]
    assert: request.documented
  host-sends-values-of-right-kind:
    about: The host sets an override to an integer and a global to a number.
    level: should
    side: host
    source: SetValue
    on: set_value
    when: request.documented
    assert: request.valid
