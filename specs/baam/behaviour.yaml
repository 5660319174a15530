# BAAM: what SetValue must do.
format: 1

requirements:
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
        when: state.refused
        assert: number == state.earlier || is_override(request.id) && number == 0.0 && !undisturbed
        expected: "{state.earlier}, as before the refused SetValue"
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
    when: is_override(request.id) && follows_set && !must_stay
    assert: number == state.written || number == 0.0 || still_shows_earlier
    expected: "{state.written}, as it was set, or 0"
  global-reads-back:
    about: A global reads back as the number that was set, unless the running program has written it.
    level: should
    side: device
    source: SetValue 100 - 199
    on: got_value
    when: is_global(request.id) && follows_set && !must_stay
    # The count of decimals is not published, but the vendor's example has two.
    assert: >-
      near(number, state.written, abs(state.written) / 1000000.0 + min(last_digit(reply.value), 0.01) * 0.501)
      || still_shows_earlier
    expected: "{state.written}, as it was set"
  set-takes-effect:
    about: In a live test, SetValue succeeds and the override or free global reads back as exactly that value.
    level: must
    side: device
    source: SetValue
    check: live
  override-takes-any-integer:
    about: An override holds the largest and the lowest value that the bench allows.
    level: must
    side: device
    source: Introduction
    check: live
  global-keeps-many-digits:
    about: A global holds a number of nine digits, and one beyond 32 bits.
    level: should
    side: device
    origin: inferred
    source: SetValue 100 - 199
    check: live

  override-stays-set:
    about: "An override stays as it was set: through reads, other SetValues, a pause and a new connection."
    level: must
    side: device
    source: Introduction
    on: got_value
    when: is_override(request.id) && must_stay && !continued_since_set
    assert: number == state.written
    expected: "{state.written}, as it was set and has been read"
  global-stays-set:
    about: "A free global stays as it was set: through reads, other SetValues, a pause and a new connection."
    level: must
    side: device
    source: SetValue 100 - 199
    on: got_value
    when: is_global(request.id) && must_stay && !continued_since_set
    assert: number == state.written
    expected: "{state.written}, as it was set and has been read"
  global-changes-no-other:
    about: Setting one global changes no other.
    level: must
    side: device
    source: SetValue 100 - 199
    check: live

  continue-ends-dwell:
    about: Continue skips the rest of a G104 dwell.
    level: must
    side: device
    source: SetValue 2
    check: live
    hint: If the dwell was a G4, set dwells_are_g104 to false.
  continue-does-nothing-else:
    about: Continue changes no override or global. Outside a dwell, it changes neither the status nor the line.
    level: must
    side: device
    source: SetValue 2
    check: live
    on: got_value
    when: (is_override(request.id) || is_global(request.id)) && must_stay && continued_since_set
    assert: number == state.written
    expected: "{state.written}, as before Continue"
