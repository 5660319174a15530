# Modbus over UDP: the frames of Modbus/TCP, one to a datagram.
format: 1
name: modbus-udp
title: Modbus over UDP
include: [modbus/mbap.yaml, modbus/messages.yaml, modbus/rules.yaml, modbus/scenarios.yaml]
notice: Some devices clear a counter or an alarm when it is read.
unreachable:
  hint: Does the device answer Modbus over UDP, and does a firewall let it through? Check unit_id too.
  when: reply.code in [10, 11]

transport:
  udp: true
