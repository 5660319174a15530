# Modbus: the functions, whatever carries them. A file that defines `frame` and `request_frame` comes first.
format: 1
document: MODBUS Application Protocol Specification V1.1b3

params:
  reply_budget: { default: 2s, about: Longest wait for a response }
  unit_id: { default: 1, about: The unit identifier to send }
  broadcasts: { default: false, about: "Unit 0 stands for all units and gets no response, as behind a serial gateway" }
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
  # A function that is not listed below is paired and timed, and counts as motion.
  any_request:
    extends: request_frame
    defaults: { unit: unit_id }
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

  # Diagnostics, sub-function 4: the server falls silent at once.
  force_listen_only: { extends: any_request, match: { function: 8 }, when: "data == b'\\x00\\x04\\x00\\x00'", replies: [] }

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

recognise: [read, write_coil, write_register, write_coils, write_registers]

replay:
  # Inputs follow the process, not the host.
  volatile:
    - { on: read_discrete_inputs, fields: [packed] }
    - { on: read_input_registers, fields: [values] }
