# Modbus on a serial line: a unit, a function, its data and a CRC.
format: 1

# USB adapters blur the silence between frames, so the function code gives the size.
# For a function that is not listed, the size is 0: the frame ends where its CRC is right.
framing:
  checksum: { algorithm: crc-16/modbus, endian: le }
  max_size: 256
  host:
    size: >-
      bytes[1] in [1, 2, 3, 4, 5, 6] ? 8 :
      bytes[1] in [7, 11, 12, 17] ? 4 :
      bytes[1] in [15, 16] ? 9 + bytes[6] :
      bytes[1] in [20, 21] ? 5 + bytes[2] :
      bytes[1] == 22 ? 10 :
      bytes[1] == 23 ? 13 + bytes[10] :
      bytes[1] == 24 ? 6 : 0
  device:
    size: >-
      bytes[1] >= 0x80 || bytes[1] == 7 ? 5 :
      bytes[1] in [1, 2, 3, 4, 12, 17, 20, 21, 23] ? 5 + bytes[2] :
      bytes[1] in [5, 6, 11, 15, 16] ? 8 :
      bytes[1] == 22 ? 10 :
      bytes[1] == 24 ? 6 + 256 * bytes[2] + bytes[3] : 0
endian: be

messages:
  frame:
    from: either
    abstract: true
    seq:
      - { id: unit, type: u1 }
      - { id: function, type: u1 }
      - { id: data, size-eos: true }
    show: [unit, function]
  request_frame: { extends: frame, from: host, abstract: true }

pairing:
  one_at_a_time: true
  excused: broadcasts && request.unit == 0
