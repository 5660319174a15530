# MPiec: what is remembered, and what is judged.
format: 1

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
