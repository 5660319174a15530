# Modbus: what is remembered, and what is judged.
format: 1

# The last write of each kind to each unit, until it has been read back or another is sent.
state:
  registers_at: { type: time, keys: 1, scope: device, about: When it was confirmed }
  first_register: { type: integer, keys: 1, scope: device }
  registers: { type: integers, keys: 1, scope: device }
  coils_at: { type: time, keys: 1, scope: device, about: When it was confirmed }
  first_coil: { type: integer, keys: 1, scope: device }
  coil_count: { type: integer, keys: 1, scope: device }
  coils: { type: bytes, keys: 1, scope: device }

updates:
  # On many devices coils and registers share their memory, so any write may change either.
  - on: any_request
    when: "!is(request, read)"
    set: { "registers_at[request.unit]": null, "coils_at[request.unit]": null }
  - on: [write_register, write_registers]
    when: "request.in_limits && !is(reply, exception)"
    set:
      "registers_at[request.unit]": reply.time
      "first_register[request.unit]": request.address
      "registers[request.unit]": request.values.orValue([request.value])
  - on: [write_coil, write_coils]
    when: "request.in_limits && !is(reply, exception)"
    set:
      "coils_at[request.unit]": reply.time
      "first_coil[request.unit]": request.address
      "coil_count[request.unit]": request.quantity
      "coils[request.unit]": request.packed
  - on: read_holding_registers
    when: &reads_written_registers >-
      is(reply, registers) && request.time >= state.registers_at[request.unit]
      && request.address < state.first_register[request.unit] + size(state.registers[request.unit])
      && request.address + request.quantity > state.first_register[request.unit]
    set: { "registers_at[request.unit]": null }
  - on: read_coils
    when: &reads_written_coils >-
      is(reply, bits) && request.time >= state.coils_at[request.unit]
      && request.address < state.first_coil[request.unit] + state.coil_count[request.unit]
      && request.address + request.quantity > state.first_coil[request.unit]
    set: { "coils_at[request.unit]": null }

remarks:
  - { on: exception, say: "Function {reply.function - 0x80} got the exception code {reply.code}." }

requirements:
  response-is-well-formed:
    about: A response is a sound frame with its function's layout, and its byte count agrees with its bytes.
    level: must
    side: device
    source: The description of each function
    check: [framing, message, reply]
  one-response-per-request:
    about: Each request gets one response, and none comes unasked.
    level: must
    side: device
    source: Protocol description
    check: [answered, solicited]
  response-in-time:
    about: Each request is answered within the time budget.
    level: must
    side: device
    origin: budget
    source: reply_budget
    check: deadline
    hint: A server may ignore a unit identifier that is not its own; check unit_id.
  function-is-copied:
    about: A response has its request's function code, plus 0x80 in an exception.
    level: must
    side: device
    source: Exception responses
    on: any_request
    assert: reply.function % 0x80 == request.function % 0x80
    expected: function {request.function}, or {request.function % 0x80 + 0x80}
  byte-count-fits-quantity:
    about: A read returns 2 bytes for each register, or 1 for each 8 bits.
    level: must
    side: device
    source: Functions 1 to 4
    on: [read_holding_registers, read_input_registers]
    when: request.in_limits
    assert: reply.byte_count == 2 * request.quantity
    expected: "{2 * request.quantity} bytes"
    also:
      - on: [read_coils, read_discrete_inputs]
        when: request.in_limits
        assert: reply.byte_count == (request.quantity + 7) / 8
        expected: "{(request.quantity + 7) / 8} bytes"
  unused-bits-are-zero:
    about: The last byte of a read of bits is padded with zeros.
    level: must
    side: device
    source: Functions 1 and 2
    on: [read_coils, read_discrete_inputs]
    when: request.quantity % 8 != 0 && reply.byte_count == (request.quantity + 7) / 8
    assert: range(request.quantity, 8 * reply.byte_count - 1).all(i, !bit(reply.packed, i))
    expected: zeros after the first {request.quantity} bits
  write-is-echoed:
    about: The response to a write repeats its address, and its value or quantity.
    level: must
    side: device
    source: Functions 5, 6, 15 and 16
    on: [write_coil, write_register]
    when: request.in_limits
    assert: reply.address == request.address && reply.value == request.value
    expected: address {request.address} and value {request.value}
    also:
      - on: [write_coils, write_registers]
        when: request.in_limits
        assert: reply.address == request.address && reply.quantity == request.quantity
        expected: address {request.address} and quantity {request.quantity}
  exception-code-is-defined:
    about: An exception has one of the defined codes.
    level: must
    side: device
    source: Exception responses
    on: exception
    assert: reply.code in [1, 2, 3, 4, 5, 6, 8, 10, 11]
  bad-request-is-refused:
    about: A quantity, byte count or coil value outside the limits gets an exception.
    level: must
    side: device
    source: The limits of each function
    on: [read, write_coil, write_coils, write_registers]
    when: "!request.in_limits"
    assert: is(reply, exception)
    expected: the exception code 3 (illegal data value)
  limits-are-checked-first:
    about: A request outside the limits does not get the exception code 2, since the address is checked later.
    level: should
    side: device
    source: The state diagram of each function
    on: [read, write_coil, write_coils, write_registers]
    when: "!request.in_limits && is(reply, exception)"
    assert: reply.code != 2
    expected: the exception code 3 (illegal data value)
  last-address-is-65535:
    about: A request that reaches past the address 65535 gets an exception.
    level: must
    side: device
    source: MODBUS addressing model
    on: [read, write_coils, write_registers]
    when: request.in_limits && request.address + request.quantity > 65536
    assert: is(reply, exception)
    expected: the exception code 2 (illegal data address)
  write-reads-back:
    about: The first read after a write returns what was written, unless the device's program has changed it.
    level: should
    side: device
    origin: inferred
    source: Functions 5, 6, 15 and 16
    on: read_holding_registers
    when: *reads_written_registers
    assert: >-
      reply.values.all(i, value,
      value == state.registers[request.unit][request.address + i - state.first_register[request.unit]].orValue(value))
    expected: "{state.registers[request.unit]} from address {state.first_register[request.unit]} on"
    also:
      - on: read_coils
        when: *reads_written_coils
        assert: >-
          range(max(request.address, state.first_coil[request.unit]),
          min(request.address + request.quantity, state.first_coil[request.unit] + state.coil_count[request.unit]) - 1)
          .all(at, bit(reply.packed, at - request.address) == bit(state.coils[request.unit], at - state.first_coil[request.unit]))
        expected: the bits {state.coils[request.unit]} from address {state.first_coil[request.unit]} on

  request-succeeds:
    about: In a live test, a valid request for an address of the profile is carried out.
    level: must
    side: device
    source: The description of each function
    check: scenario
  scratch-keeps-its-value:
    about: A scratch coil or register reads back as it was written.
    level: must
    side: device
    origin: inferred
    source: Functions 5, 6, 15 and 16
    check: live
  exception-names-the-cause:
    about: A missing function gets the exception code 1, a missing address 2, and a bad quantity 3.
    level: must
    side: device
    source: Exception responses
    check: live

  host-requests-are-well-formed:
    about: A request is a sound frame with its function's layout.
    level: must
    side: host
    source: The description of each function
    check: [framing, message]
  host-keeps-to-limits:
    about: A request's quantity, byte count and coil value are within the limits.
    level: must
    side: host
    source: The description of each function
    on: [read, write_coil, write_coils, write_registers]
    assert: request.in_limits
  host-function-is-valid:
    about: A request's function code is between 1 and 127.
    level: must
    side: host
    source: Protocol description
    on: any_request
    assert: request.function >= 1 && request.function <= 127
