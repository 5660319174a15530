# BAAM: how the device must speak, and what the host must do.
format: 1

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
    when: is_override(request.id)
    assert: known(int(reply.value))
  run-status-is-0-to-4:
    about: GetValue 2 gives one of 0 to 4.
    level: must
    side: device
    source: GetValue 2
    on: got_value
    when: request.id == RUN_STATUS
    assert: reply.value in ['0', '1', '2', '3', '4']
  cnc-mode-is-0-or-1:
    about: GetValue 3 gives 0 or 1.
    level: must
    side: device
    source: GetValue 3
    on: got_value
    when: request.id == CNC_MODE
    assert: reply.value in ['0', '1']
  measure-is-number:
    about: GetValue 5, 10 and 12 give a number.
    level: must
    side: device
    source: GetValue 5, 10 and 12
    on: got_value
    when: request.id in [TOTAL_TIME, DWELL_LEFT] && value_is_due || request.id == EXTRUDER_SPEED
    assert: gives_number
  time-is-hh-mm-ss:
    about: GetValue 6 and 7 give HH:MM:SS, with any number of hours.
    level: must
    side: device
    source: GetValue 6 and 7
    on: got_value
    when: request.id in [TIME_LEFT, LAYER_TIME_LEFT] && value_is_due
    assert: gives_clock
  count-is-integer:
    about: GetValue 8, 9 and 13 give a whole number, which may be written with a point.
    level: must
    side: device
    source: GetValue 8, 9 and 13
    on: got_value
    when: request.id in [LAYER, TOTAL_LAYERS, LINE_NUMBER] && value_is_due
    assert: gives_number && number == floor(number)
  positions-format:
    about: GetValue 11 gives X:<n> Y:<n> Z:<n> W:<n>, with decimal points.
    level: must
    side: device
    source: GetValue 11
    on: got_value
    when: request.id == POSITIONS
    assert: reply.value.matches(r'^X:[-+]?[0-9]+(\.[0-9]+)? Y:[-+]?[0-9]+(\.[0-9]+)? Z:[-+]?[0-9]+(\.[0-9]+)? W:[-+]?[0-9]+(\.[0-9]+)?$')
  global-is-number:
    about: GetValue 100 to 199 give a number.
    level: must
    side: device
    source: GetValue 100 - 199
    on: got_value
    when: is_global(request.id)
    assert: gives_number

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
