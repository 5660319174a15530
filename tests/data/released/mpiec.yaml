format: 1
name: mpiec
title: Yaskawa MPiec, G-code streaming
document: Using GCodeComm.DLL for G Code Streaming (AN.MPIEC.24)
notice: >-
  Even a read-only run takes the controller's one streaming connection. Stopping a stream does not stop
  the G-code that the controller has already buffered.
unreachable:
  hint: >-
    Is Read_GCode_Stream enabled and valid on the controller, on this port, with no other host connected?

params:
  packet_version: { default: 20180103, about: The version of the status packet }
  first_status_budget: { default: 2s, about: Longest time from connecting to the first status }
  status_budget: { default: 1s, about: Longest time between two statuses }
  status_port: { type: integer, optional: true, about: "The host's UDP port for status. Unless set, the TCP port + 1" }
  progress_wait: { default: 30s, about: How long a live test waits for the controller to take or start G-code }
  program_wait: { default: 5min, about: How long a live test waits for the test program to end }
  idle_time: { default: 3s, about: A program counts as ended when the status shows no progress for this long }
  test_block: { type: text, about: One safe G-code move that does not depend on where the machine stands }
  test_program:
    type: file
    about: >-
      A short, safe G-code program, or the path of one. It is also cut off and resumed part-way, so use
      absolute moves that each give their feed, and end with a move

transport:
  datagrams: { port: status_port, port_offset: 1 }
framing:
  delimiter: "\n"
  also_ends: "\r"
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

state:
  current: { type: bool, initial: false, about: The statuses describe this connection }
  packet_count: { type: integer }
  processed_total: { type: integer }
  executed_total: { type: integer }
  byte_offset: { type: integer }
  progress_at: { type: time, about: When ByteOffset or ExecutedTotal last rose }
  allowance: { type: integer, about: How far into the stream the statuses have let the host go }
  stop_by: { type: time, about: When the host must have stopped after a status of another version }

updates:
  - on: status
    when: message.current
    set:
      current: true
      packet_count: message.packet_count
      processed_total: message.processed_total
      executed_total: message.executed_total
      byte_offset: message.byte_offset
      progress_at: "(message.byte_offset > state.byte_offset.orValue(0) || message.executed_total > state.executed_total.orValue(0)) ? message.time : state.progress_at"
  - on: status
    set: { allowance: "max(state.allowance.orValue(0), connection.host_bytes + message.bytes_available)" }
  # A host that is already streaming may have a segment on its way.
  - on: datagram
    when: message.version != packet_version && !known(state.stop_by)
    set: { stop_by: "message.time + (connection.host_bytes.orValue(1) > 0 ? 100ms : 0s)" }

remarks:
  - on: status
    when: message.read_error_id != 0
    say: "Read_GCode_Stream reported ErrorID {message.read_error_id} at row {message.error_row}: {message.error_string}"
  - { on: status, when: message.move_error_id != 0, say: "MovePath reported ErrorID {message.move_error_id}" }
  - { on: status, when: message.underrun_warning, say: The controller warned of a buffer underrun. }

plots:
  Buffer fill: { on: status, value: message.byte_percent, unit: "%" }

requirements:
  status-version:
    about: Each status has the packet version 20180103.
    level: must
    side: device
    source: UDP Packet version 20180103; Compatibility / Revision History
    on: datagram
    assert: message.version == packet_version
    expected: version {packet_version}
    hint: "{swap32(message.version) == packet_version ? 'It is the right version byte-swapped: the controller sends big-endian.' : ''}"
  status-size:
    about: Each status is 360 bytes.
    level: must
    side: device
    source: UDP Packet version 20180103
    check: message
    on: datagram
    when: message.version == packet_version
    assert: message.wire_size == 360
    expected: 360 bytes
  first-status-in-time:
    about: The first status comes soon after connecting.
    level: must
    side: device
    origin: budget
    source: The setting first_status_budget
    check: first
    on: datagram
    within: first_status_budget
    hint: A firewall may block UDP to the host at the TCP port + 1, or the capture's filter may leave UDP out.
  status-interval:
    about: While connected, the status keeps coming.
    level: must
    side: device
    origin: budget
    source: The setting status_budget
    check: interval
    on: datagram
    within: status_budget
    hint: The controller's task may have stalled, or the network dropped datagrams.
  byte-offset-within-sent:
    about: ByteOffset is not beyond the bytes sent since connecting.
    level: must
    side: device
    source: Properties, MotionByteOffset
    on: status
    when: message.current
    assert: message.byte_offset <= connection.host_bytes
    expected: at most the {connection.host_bytes} bytes sent so far
  byte-offset-starts-block:
    about: ByteOffset is the first character of a block.
    level: should
    side: device
    origin: inferred
    source: Properties, MotionByteOffset
    on: status
    when: message.current && message.byte_offset <= connection.host_bytes
    assert: starts_frame(message.byte_offset)
  floats-are-finite:
    about: Positions, velocities, torques and percentages are finite.
    level: should
    side: device
    origin: inferred
    source: UDP Packet version 20180103
    on: status
    assert: >-
      finite(message.mcs_position) && finite(message.pcs_position) && finite(message.tcp_velocity)
      && finite(message.velocity) && finite(message.torque) && finite(message.byte_percent)
      && finite(message.bytes_utilization) && finite(message.path_percent) && finite(message.motion_percent)
  percentages-are-0-to-100:
    about: Percentages lie in 0 to 100.
    level: should
    side: device
    origin: inferred
    source: BufferStatusStruct
    on: status
    assert: >-
      near(message.byte_percent, 50.0, 50.0) && near(message.bytes_utilization, 50.0, 50.0)
      && near(message.path_percent, 50.0, 50.0) && near(message.motion_percent, 50.0, 50.0)
  available-is-not-negative:
    about: The counts of available buffer space are not negative.
    level: should
    side: device
    origin: inferred
    source: BufferStatusStruct
    on: status
    assert: message.bytes_available >= 0 && message.path_available >= 0 && message.motion_available >= 0
  counters-do-not-go-down:
    about: TCPPacketCount and the totals do not go down within a connection, except to wrap.
    level: should
    side: device
    origin: inferred
    source: StreamStruct; MovePathStatusStruct
    on: status
    when: message.current
    assert: >-
      advances32(state.packet_count, message.packet_count)
      && advances32(state.processed_total, message.processed_total)
      && advances32(state.executed_total, message.executed_total)
    expected: >-
      at least the last status's packet_count {state.packet_count}, processed_total {state.processed_total}
      and executed_total {state.executed_total}
  executed-within-processed:
    about: ExecutedTotal is not above ProcessedTotal.
    level: should
    side: device
    origin: inferred
    source: MovePathStatusStruct
    on: status
    when: message.current
    assert: advances32(message.executed_total, message.processed_total)
  strings-end-in-their-field:
    about: Each string ends with a NUL within its 18 bytes.
    level: should
    side: device
    origin: inferred
    source: Class definition in Visual Studio
    on: status
    assert: size(message.error_string) < 18 && size(message.processed_label) < 18 && size(message.executed_label) < 18

  connection-stays-open:
    about: In a live test, the controller accepts each connection and keeps it open.
    level: must
    side: device
    source: Methods, Connect
    check: scenario
  valid-gcode-runs:
    about: In a live test, valid G-code is taken and started with no ErrorID.
    level: must
    side: device
    source: Methods, SendData and SendFile
    check: live

  host-stops-on-other-version:
    about: The host sends no G-code after a status of another version.
    level: must
    side: host
    source: Events, VersionMismatchEvent
    on: block
    assert: "!known(state.stop_by) || message.time < state.stop_by"
  host-respects-buffer:
    about: The host sends no more than BytesAvailable.
    level: should
    side: host
    origin: inferred
    source: BufferStatusStruct
    on: block
    assert: message.stream_end <= state.allowance
    expected: at most {state.allowance} bytes since connecting

pacing:
  on: status
  room: "message.current ? message.bytes_available : 0"
  healthy: message.read_error_id == 0 && message.move_error_id == 0
  within: progress_wait

scenarios:
  status:
    about: Listens to the status for a second and a half
    steps:
      - { receive: datagram, until: connection.age >= 1500ms, within: first_status_budget + status_budget + 1500ms }
  reconnect:
    about: The status resumes on a new connection
    steps:
      - { receive: datagram, within: first_status_budget }
      - reconnect: true
      - { receive: datagram, until: connection.age >= 200ms, within: first_status_budget + status_budget }
  send-string:
    about: One block, as SendData sends it
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: "test_block + '\\r\\n' + test_block + '\\r\\n'" }
          - stream: program
          - &started { receive: status, until: known(state.progress_at), within: progress_wait }
          - &ended
            receive: status
            until: message.byte_offset >= last_line(program) || message.time - state.progress_at > idle_time
            within: program_wait
  send-file:
    about: The test program, as SendFile sends it
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: test_program }
          - stream: program
          - *started
          - *ended
  pause-and-resume:
    about: The test program with a pause half-way, in the middle of a block
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: test_program, cut: size(test_program) / 2 }
          - stream: test_program.substring(0, cut)
          - *started
          - wait: 300ms
          - stream: test_program.substring(cut, size(test_program))
          - *ended
  cancel-and-resume-from-offset:
    about: The test program is cancelled half-way, and resumed from ByteOffset on a new connection
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: "test_program.substring(0, last_line(test_program.substring(0, size(test_program) / 2)))" }
          - stream: program
          - *started
          - *ended
          # Resuming in the middle of a block could make another move of it, so then its start is taken.
          - receive: status
            within: status_budget
            keep: { offset: "starts_frame(message.byte_offset) ? message.byte_offset : last_line(program.substring(0, message.byte_offset))" }
          - { if: "!known(offset)", inconclusive: "ByteOffset is not in the program, so it cannot be resumed." }
          - reconnect: true
          - keep: { program: "test_program.substring(offset, size(test_program))" }
          - stream: program
          - *started
          - *ended

replay:
  compared: [version, read_error_id, move_error_id]
  reaches: [byte_offset]
