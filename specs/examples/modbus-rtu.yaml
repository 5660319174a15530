# Modbus RTU: the functions and rules of Modbus/TCP, on a serial line or through a terminal server.
format: 1
name: modbus-rtu
title: Modbus RTU
include: [modbus/rtu.yaml, modbus/messages.yaml, modbus/rules.yaml, modbus/scenarios.yaml]
notice: >-
  A line has one client, so stop any other first. Some devices clear a counter or an alarm when it is read.
unreachable:
  hint: Check unit_id, the baud rate, the parity, and that the two wires are not swapped.

params:
  broadcasts: { default: true }

requirements:
  unit-is-copied:
    about: A response comes from the unit that was asked.
    level: must
    side: device
    source: MODBUS over Serial Line Specification V1.02, MODBUS frame description
    on: any_request
    assert: reply.unit == request.unit
    expected: unit {request.unit}
  broadcast-is-not-answered:
    about: No response comes from unit 0, which stands for all units.
    level: must
    side: device
    source: MODBUS over Serial Line Specification V1.02, MODBUS addressing rules
    on: any_response
    assert: reply.unit != 0 || !broadcasts
