# Modbus/TCP in YAML alone. docs/writing-a-spec.md builds a part of it step by step.
format: 1
name: modbus
title: Modbus/TCP
include: [modbus/mbap.yaml, modbus/messages.yaml, modbus/rules.yaml, modbus/scenarios.yaml]
notice: >-
  Even a read-only run takes one of the server's connections, and some devices clear a counter or an alarm
  when it is read.
unreachable:
  hint: Is the Modbus/TCP server enabled, with a connection free? Behind a gateway, check unit_id.
  when: reply.code in [10, 11]

scenarios:
  request-in-pieces:
    about: Function 3, in several TCP segments
    steps: [{ send: read_holding_registers, with: { address: holding_register, quantity: 1 }, piece_size: 5 }]
