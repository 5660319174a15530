# Modbus/TCP in YAML alone. docs/writing-a-spec.md builds it up step by step.
format: 1
name: modbus
title: Modbus/TCP
document: MODBUS Application Protocol Specification V1.1b3
notice: >-
  Even a read-only run takes one of the server's connections, and some devices clear a counter or an alarm
  when it is read.
unreachable:
  hint: Is the Modbus/TCP server enabled, with a connection free? Behind a gateway, check unit_id.
  when: reply.code in [10, 11]

params:
  reply_budget: { default: 2s, about: Longest wait for a response }
  unit_id: { default: 1, about: The unit identifier to send }
  coil: { type: integer, about: "The first of 3 coils that can be read, counted from 0" }
  discrete_input: { type: integer, about: The first of 3 discrete inputs that can be read }
  holding_register: { type: integer, about: The first of 2 holding registers that can be read }
  input_register: { type: integer, about: The first of 2 input registers that can be read }
  missing_register: { type: integer, about: An address at which there is no holding register }
  missing_function: { type: integer, about: "A function code, 1 to 127, that the server does not have" }
  scratch_coil: { type: integer, about: The first of 2 coils that drive nothing. They are switched on and off }
  scratch_register: { type: integer, about: The first of 2 holding registers that no program uses }
  first_value: { type: integer, about: A value that is safe in the scratch registers }
  second_value: { type: integer, about: Another value that is safe there }

transport:
  port: 502
framing:
  length: { offset: 4, type: u2, extra: 6 }
  signature: ?? ?? 00 00 00 02-FE
endian: be

enums:
  exception:
    1: illegal function
    2: illegal data address
    3: illegal data value
    4: server device failure
    5: acknowledge
    6: server device busy
    8: memory parity error
    10: gateway path unavailable
    11: gateway target failed to respond

messages:
  frame:
    from: either
    abstract: true
    seq:
      - { id: transaction, type: u2 }
      - { id: protocol, type: u2 }
      - { id: length, type: u2, counts: rest }
      - { id: unit, type: u1 }
      - { id: function, type: u1 }
      - { id: data, size-eos: true }
    show: [transaction, unit, function]

  # A function that is not listed below is paired and timed, and counts as motion.
  any_request:
    extends: frame
    from: host
    match: { protocol: 0 }
    defaults: { transaction: connection.sequence % 65536, unit: unit_id }
    replies: any_response
    within: reply_budget

  read:
    extends: any_request
    abstract: true
    match: { function: [1, 2, 3, 4] }
    seq: [{ id: address, type: u2 }, { id: quantity, type: u2 }]
    instances: { in_limits: "quantity >= 1 && quantity <= (function <= 2 ? 2000 : 125)" }
    effect: read
  read_coils: { extends: read, match: { function: 1 }, replies: [bits, exception] }
  read_discrete_inputs: { extends: read, match: { function: 2 }, replies: [bits, exception] }
  read_holding_registers: { extends: read, match: { function: 3 }, replies: [registers, exception] }
  read_input_registers: { extends: read, match: { function: 4 }, replies: [registers, exception] }

  # A coil may start a motor and a register may hold its speed, so a write is motion.
  write_coil:
    extends: any_request
    match: { function: 5 }
    seq: [{ id: address, type: u2 }, { id: value, type: u2, display: hex }]
    instances:
      quantity: 1
      packed: "value == 0 ? b'\\x00' : b'\\x01'"
      in_limits: value in [0x0000, 0xFF00]
    replies: [wrote_one, exception]
    effect: motion
  write_register:
    extends: any_request
    match: { function: 6 }
    seq: [{ id: address, type: u2 }, { id: value, type: u2 }]
    instances: { quantity: 1, in_limits: true }
    replies: [wrote_one, exception]
    effect: motion
  write_coils:
    extends: any_request
    match: { function: 15 }
    seq:
      - { id: address, type: u2 }
      - { id: quantity, type: u2 }
      - { id: byte_count, type: u1, counts: rest }
      - { id: packed, size-eos: true }
    instances: { in_limits: quantity >= 1 && quantity <= 1968 && byte_count == (quantity + 7) / 8 }
    replies: [wrote_many, exception]
    effect: motion
  write_registers:
    extends: any_request
    match: { function: 16 }
    seq:
      - { id: address, type: u2 }
      - { id: quantity, type: u2 }
      - { id: byte_count, type: u1, counts: rest }
      - { id: values, type: u2, repeat: eos }
    instances: { in_limits: quantity >= 1 && quantity <= 123 && byte_count == 2 * quantity }
    replies: [wrote_many, exception]
    effect: motion

  # Only at the addresses that the profile calls scratch does a write move nothing.
  write_scratch_coil: { extends: write_coil, match: { unit: unit_id, address: scratch_coil }, effect: write }
  write_scratch_register: { extends: write_register, match: { unit: unit_id, address: scratch_register }, effect: write }
  write_scratch_coils:
    extends: write_coils
    match: { unit: unit_id, address: scratch_coil, quantity: 2 }
    when: in_limits
    effect: write
  write_scratch_registers:
    extends: write_registers
    match: { unit: unit_id, address: scratch_register, quantity: 2 }
    when: in_limits
    effect: write

  any_response: { extends: frame, from: device }
  exception:
    extends: any_response
    when: function >= 0x80
    seq: [{ id: code, type: u1, enum: exception }]
    failure: true
  bits:
    extends: any_response
    match: { function: [1, 2] }
    seq: [{ id: byte_count, type: u1, counts: rest }, { id: packed, size-eos: true }]
  registers:
    extends: any_response
    match: { function: [3, 4] }
    seq: [{ id: byte_count, type: u1, counts: rest }, { id: values, type: u2, repeat: eos }]
  wrote_one:
    extends: any_response
    match: { function: [5, 6] }
    seq: [{ id: address, type: u2 }, { id: value, type: u2 }]
  wrote_many:
    extends: any_response
    match: { function: [15, 16] }
    seq: [{ id: address, type: u2 }, { id: quantity, type: u2 }]

pairing:
  key: transaction

recognise: [read, write_coil, write_register, write_coils, write_registers]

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
    about: A response has its function's layout, and its length and byte count agree with its bytes.
    level: must
    side: device
    source: The description of each function
    check: [framing, message, reply]
  one-response-per-request:
    about: Each request gets one response with its transaction identifier, and none comes unasked.
    level: must
    side: device
    source: MODBUS Messaging on TCP/IP Implementation Guide, MBAP header
    check: [answered, solicited]
  response-in-time:
    about: Each request is answered within the time budget.
    level: must
    side: device
    origin: budget
    source: reply_budget
    check: deadline
    hint: A server may ignore a unit identifier that is not its own; check unit_id.
  header-is-copied:
    about: A response has its request's protocol and unit identifiers.
    level: must
    side: device
    source: MODBUS Messaging on TCP/IP Implementation Guide, MBAP header
    on: any_request
    assert: reply.protocol == request.protocol && reply.unit == request.unit
    expected: protocol {request.protocol} and unit {request.unit}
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
    source: Functions 5, 6, 15 and 16
    check: live
  exception-names-the-cause:
    about: A missing function gets the exception code 1, a missing address 2, and a bad quantity 3.
    level: must
    side: device
    source: Exception responses
    check: live

  host-requests-are-well-formed:
    about: A request has the protocol identifier 0 and its function's layout.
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

cleanup:
  - undo: "{request.quantity} holding register(s) from address {request.address} of unit {request.unit}"
    after: [write_register, write_registers]
    each: &place (request.unit * 65536 + request.address) * 65536 + request.quantity
    before:
      - send: read_holding_registers
        with: { unit: request.unit, address: request.address, quantity: request.quantity }
        keep: { old: reply.values }
    steps:
      - if: is(request, write_register)
        send: write_register
        with: { unit: request.unit, address: request.address, value: "old[0]" }
      - if: is(request, write_registers)
        send: write_registers
        with: { unit: request.unit, address: request.address, quantity: request.quantity, values: old }
  - undo: "{request.quantity} coil(s) from address {request.address} of unit {request.unit}"
    after: [write_coil, write_coils]
    each: *place
    before:
      - send: read_coils
        with: { unit: request.unit, address: request.address, quantity: request.quantity }
        keep: { old: reply.packed }
    steps:
      - if: is(request, write_coil)
        send: write_coil
        with: { unit: request.unit, address: request.address, value: "bit(old, 0) ? 0xFF00 : 0" }
      - if: is(request, write_coils)
        send: write_coils
        with: { unit: request.unit, address: request.address, quantity: request.quantity, packed: old }

scenarios:
  answers:
    about: Each read function at address 0, where an exception is a fair answer
    steps:
      - { send: read_coils, with: { address: 0, quantity: 1 }, expect: [bits, exception] }
      - { send: read_discrete_inputs, with: { address: 0, quantity: 1 }, expect: [bits, exception] }
      - { send: read_holding_registers, with: { address: 0, quantity: 1 }, expect: [registers, exception] }
      - reconnect: true
      - { send: read_input_registers, with: { address: 0, quantity: 1 }, expect: [registers, exception] }
  read-coils:
    about: Function 1
    steps: [{ send: read_coils, with: { address: coil, quantity: 3 } }]
  read-discrete-inputs:
    about: Function 2
    steps: [{ send: read_discrete_inputs, with: { address: discrete_input, quantity: 3 } }]
  read-holding-registers:
    about: Function 3, whole and in pieces
    steps:
      - { send: read_holding_registers, with: { address: holding_register, quantity: 2 } }
      - { send: read_holding_registers, with: { address: holding_register, quantity: 1 }, piece_size: 5 }
  read-input-registers:
    about: Function 4
    steps: [{ send: read_input_registers, with: { address: input_register, quantity: 2 } }]
  missing-address:
    about: A read of a register that is not there
    steps:
      - send: read_holding_registers
        with: { address: missing_register, quantity: 1 }
        expect: exception
        assert: reply.code == 2
        expected: the exception code 2 (illegal data address)
        requirement: exception-names-the-cause
  bad-quantity:
    about: Reads of too few and too many registers
    steps:
      - for: count
        in: "[0, 126]"
        do:
          - send: read_holding_registers
            with: { address: holding_register, quantity: count }
            expect: exception
            assert: reply.code == 3
            expected: the exception code 3 (illegal data value)
            requirement: exception-names-the-cause
  missing-function:
    about: A function that the server does not have
    steps:
      - send: any_request
        with: { function: missing_function }
        expect: exception
        assert: reply.code == 1
        expected: the exception code 1 (illegal function)
        requirement: exception-names-the-cause
  write-coil:
    about: Function 5, read back
    steps:
      - for: on
        in: "[true, false]"
        do:
          - { send: write_scratch_coil, with: { address: scratch_coil, value: "on ? 0xFF00 : 0" } }
          - send: read_coils
            with: { address: scratch_coil, quantity: 1 }
            assert: bit(reply.packed, 0) == on
            expected: "the coil {on ? 'on' : 'off'}, as it was written"
            requirement: scratch-keeps-its-value
  write-register:
    about: Function 6, read back
    needs: first_value != second_value
    steps:
      - for: value
        in: "[first_value, second_value]"
        do:
          - { send: write_scratch_register, with: { address: scratch_register, value: value } }
          - send: read_holding_registers
            with: { address: scratch_register, quantity: 1 }
            assert: reply.values == [value]
            expected: "{value}, as it was written"
            requirement: scratch-keeps-its-value
  write-coils:
    about: Function 15, read back
    steps:
      - for: pattern
        in: "[b'\\x01', b'\\x02']"
        do:
          - { send: write_scratch_coils, with: { address: scratch_coil, packed: pattern } }
          - send: read_coils
            with: { address: scratch_coil, quantity: 2 }
            assert: bit(reply.packed, 0) == bit(pattern, 0) && bit(reply.packed, 1) == bit(pattern, 1)
            expected: the bits {pattern}, as they were written
            requirement: scratch-keeps-its-value
  write-registers:
    about: Function 16, read back
    needs: first_value != second_value
    steps:
      - for: values
        in: "[[first_value, second_value], [second_value, first_value]]"
        do:
          - { send: write_scratch_registers, with: { address: scratch_register, values: values } }
          - send: read_holding_registers
            with: { address: scratch_register, quantity: 2 }
            assert: reply.values == values
            expected: "{values}, as they were written"
            requirement: scratch-keeps-its-value

replay:
  fresh: [transaction]
  echo: { transaction: transaction }
  # Inputs follow the process, not the host.
  volatile:
    - { on: read_discrete_inputs, fields: [packed] }
    - { on: read_input_registers, fields: [values] }
