# Frozen: the keys of format 1 for marks, checksums, records and several replies.
format: 1
name: frozen-marked
transport: { port: 7000, udp: true }
framing:
  start: "\x02"
  trailer: "\x04"
  host:
    delimiter: "\x03"
    escapes: { "\x03": "\x10\x83", "\x10": "\x10\x90" }
    checksum: { algorithm: crc-16/xmodem, place: after_delimiter, written: hex, prefix: "*", covers: [start, escapes], skip: 1 }
  device: { size: "bytes[1]", max_size: 200 }
endian: le
messages:
  run:
    from: host
    seq:
      - { id: tag, type: u1 }
      - { id: sender, type: u1 }
      - { id: count, type: u1 }
      - { repeat-expr: count, seq: [{ id: axis, type: u1 }, { id: target, type: s4be }] }
      - { id: check, type: u1, checksum: xor, from: count }
    acknowledgement: { replies: taken, within: 1s }
    partial_replies: { replies: moving }
    replies: done
    within: 1min
  response:
    from: device
    abstract: true
    seq:
      - { id: length, type: u1, counts: all, except: -2 }
      - { id: tag, type: u1 }
      - { id: receiver, type: u1 }
      - { id: stage, type: u1 }
  taken: { extends: response, match: { stage: 1 } }
  moving: { extends: response, match: { stage: 2 } }
  done: { extends: response, match: { stage: 3 } }
pairing: { key: tag, client: [sender = receiver], queued: true }
