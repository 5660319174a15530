# MPiec: how bytes become messages.
format: 1

transport:
  datagrams: { port: status_port, port_offset: 1 }
framing:
  delimiter: "\n"
  other_delimiters: "\r"
  filler: "\r\n"
  last_may_be_open: true
endian: le

messages:
  block: { from: host, text: "{gcode:text}", effect: motion }
  gcode_block: { extends: block, when: "gcode.matches(r'^(N[0-9]+ *)?[GM][0-9]') && printable(gcode)" }
  datagram:
    from: device
    datagram: true
    seq:
      - { id: version, type: u4 }
      - { size-eos: true }
  status:
    extends: datagram
    match: { version: packet_version }
    when: wire_size == 360
    seq:
      - { id: packet_count, type: u4 }
      - { id: mcs_position, type: f8, repeat-expr: 6 }
      - { id: pcs_position, type: f8, repeat-expr: 6 }
      - { id: tcp_velocity, type: f4 }
      - { size: 4 }
      - { id: velocity, type: f8, repeat-expr: 6 }
      - { id: torque, type: f8, repeat-expr: 6 }
      - { id: in_use, type: bool }
      - { size: 3 }
      - { id: byte_offset, type: u4 }
      - { id: path_segment, type: u4 }
      - { id: path_segments_processed, type: u4 }
      - { id: byte_percent, type: f4 }
      - { id: bytes_available, type: s4 }
      - { id: bytes_utilization, type: f4 }
      - { id: path_percent, type: f4 }
      - { id: path_available, type: s4 }
      - { id: underrun_warning, type: bool }
      - { size: 3 }
      - { id: motion_percent, type: f4 }
      - { id: motion_available, type: s4 }
      - { id: read_error_id, type: u2 }
      - { size: 2 }
      - { id: error_row, type: u4 }
      - { size: 4 } # Each string has a header of 4 bytes.
      - { id: error_string, type: strz, size: 18, encoding: windows-1252 }
      - { size: 2 }
      - { id: instructions_processed, type: u4 }
      - { id: input_flags_required, type: u4, display: hex }
      - { id: output_flags, type: u4, display: hex }
      - { id: move_error_id, type: u2 }
      - { size: 4 }
      - { id: processed_label, type: strz, size: 18, encoding: windows-1252 }
      - { size: 4 }
      - { id: executed_label, type: strz, size: 18, encoding: windows-1252 }
      - { size: 2 }
      - { id: processed_total, type: u4 }
      - { id: executed_total, type: u4 }
      - { size: 4 }
    instances:
      # A status names no connection, so the first few may still describe an earlier one.
      current: known(connection.age) && (state.current || connection.age >= 1s || byte_offset == 0 && executed_total == 0)
    show: [byte_offset, bytes_available, processed_total, executed_total]

recognise: [status]
resembles: [gcode_block]
