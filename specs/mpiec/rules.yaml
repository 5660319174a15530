# MPiec: what every status must hold, and what the host must do.
format: 1

formulas:
  byte_swapped(word): (word & 0xFF) << 24 | (word & 0xFF00) << 8 | word >> 8 & 0xFF00 | word >> 24

conditions:
  is_percent(value): between(value, 0.0, 100.0)

state:
  current: { type: bool, initial: false, about: The statuses describe this connection }
  packet_count: { type: integer, about: As in the last such status }
  processed_total: { type: integer, about: As in the last such status }
  executed_total: { type: integer, about: As in the last such status }
  byte_offset: { type: integer, about: As in the last such status }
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
  X: { on: status, value: "message.pcs_position[0] * mm_per_unit", unit: mm }
  Y: { on: status, value: "message.pcs_position[1] * mm_per_unit", unit: mm }
  Z: { on: status, value: "message.pcs_position[2] * mm_per_unit", unit: mm }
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
    hint: "{byte_swapped(message.version) == packet_version ? 'It is the right version byte-swapped: the controller sends big-endian.' : ''}"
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
  byte-offset-does-not-go-back:
    about: ByteOffset does not go back within a connection, except to wrap at 32 bits.
    level: should
    side: device
    origin: inferred
    source: Properties, MotionByteOffset
    on: status
    # An offset beyond the bytes sent has been reported, and is no place to measure from.
    when: message.current && state.byte_offset <= connection.host_bytes
    assert: advances32(state.byte_offset, message.byte_offset)
    expected: at least the last status's {state.byte_offset}
    hint: It may be an index into the buffer, or have too few bits.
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
      is_percent(message.byte_percent) && is_percent(message.bytes_utilization)
      && is_percent(message.path_percent) && is_percent(message.motion_percent)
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
