# Modbus: the live tests.
format: 1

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
    about: Function 3
    steps: [{ send: read_holding_registers, with: { address: holding_register, quantity: 2 } }]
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
