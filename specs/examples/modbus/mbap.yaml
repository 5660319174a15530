# Modbus over TCP and UDP: each frame starts with the MBAP header.
format: 1

transport:
  port: 502
framing:
  length: { offset: 4, type: u2, extra: 6 }
  signature: ?? ?? 00 00 00 02-FE
  max_size: 260
endian: be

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
  request_frame:
    extends: frame
    from: host
    abstract: true
    match: { protocol: 0 }
    defaults: { transaction: connection.sequence % 65536 }

pairing:
  key: transaction
  excused: broadcasts && request.unit == 0

requirements:
  header-is-copied:
    about: A response has its request's protocol and unit identifiers.
    level: must
    side: device
    source: MODBUS Messaging on TCP/IP Implementation Guide, MBAP header
    on: any_request
    assert: reply.protocol == request.protocol && reply.unit == request.unit
    expected: protocol {request.protocol} and unit {request.unit}

replay:
  fresh: [transaction]
  echo: { transaction: transaction }
