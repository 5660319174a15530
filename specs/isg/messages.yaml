# ISG: how bytes become messages.
format: 1

transport:
  port: 48898
  one_connection_per_host: true
framing:
  length: { offset: 2, type: u4, extra: 6 }
  signature: 00 00 ?? ?? ?? 00 ??*16 01-09 00 04-05 00
endian: le

enums:
  command: { 1: DeviceInfo, 2: Read, 3: Write, 4: ReadState, 5: WriteControl, 6: AddNotification, 7: DeleteNotification, 8: Notification, 9: ReadWrite }
  error:
    0: success
    0x6: no such port
    0x7: no route
    0x701: unsupported
    0x702: bad group
    0x703: bad offset
    0x704: not allowed
    0x705: bad size
    0x706: bad data

messages:
  packet:
    from: either
    abstract: true
    seq:
      - { id: router_command, type: u2, display: hex }
      - { id: prefix_length, type: u4, counts: rest }
      - { id: data, size-eos: true }
  router_traffic: { extends: packet, when: router_command != 0, unsolicited: true }
  ams:
    extends: packet
    abstract: true
    match: { router_command: 0 }
    seq:
      - { id: target, size: 6, display: dotted }
      - { id: target_port, type: u2 }
      - { id: source, size: 6, display: dotted }
      - { id: source_port, type: u2 }
      - { id: command, type: u2, enum: command }
      - { id: flags, type: u2, display: hex }
      - { id: data_length, type: u4, counts: rest, except: 8 }
      - { id: error, type: u4, enum: error }
      - { id: invoke_id, type: u4 }
      - { id: data, size-eos: true }
    defaults:
      target: octets(target_netid.orValue(connection.device_ip + '.1.1'))
      target_port: ams_port
      source: octets(source_netid.orValue(connection.host_ip + '.1.1'))
      source_port: source_ams_port
      error: 0
      invoke_id: connection.sequence

  notification:
    extends: ams
    abstract: true
    when: "!bit(flags, 0)"
    match: { command: 8 }
    seq:
      - { id: stream_length, type: u4, counts: rest }
      - { id: stamp_count, type: u4 }
      - { id: stamps, size-eos: true }
    unsolicited: true
  notified_value:
    extends: notification
    match: { stamp_count: 1 }
    when: slice(stamps, 8, 12) == b'\x01\x00\x00\x00'
    seq:
      - { id: stamp_time, type: u8 }
      - { id: sample_count, type: u4 }
      - { id: notification_handle, type: u4 }
      - { id: sample_size, type: u4, counts: rest }
      - { id: sample, size-eos: true }
    instances: { on_channel: "state.notifies_of[notification_handle]" }
    show: [notification_handle, sample]
  notified_values:
    extends: notification
    seq:
      - repeat-expr: stamp_count
        seq:
          - { id: stamp_times, type: u8 }
          - { id: sample_counts, type: u4 }
          - repeat-expr: sample_counts
            seq:
              - { id: notification_handles, type: u4 }
              - { id: sample_sizes, type: u4 }
              - { id: samples, size: sample_sizes }
    show: [notification_handles, samples]
  ads_request:
    extends: ams
    when: "!bit(flags, 0)"
    defaults: { flags: 0x0004 }
    replies: ads_response
    within: reply_budget
    show: [invoke_id, command]
  indexed_request:
    extends: ads_request
    match: { command: [2, 3, 9] }
    seq:
      - { id: group, type: u4, display: hex }
      - { id: offset, type: u4, display: hex }
      - { id: read_length, type: u4, if: command != 3 }
      - { id: write_length, type: u4, counts: rest, if: command != 2 }
      - { id: data, size-eos: true, if: command != 2 }
    show: [invoke_id, command, group, offset]
  device_info: { extends: ads_request, vendor_name: ADS Read Device Info, match: { command: 1 }, effect: read, show: [invoke_id] }
  read_state: { extends: ads_request, vendor_name: ADS Read State, match: { command: 4 }, effect: read, show: [invoke_id] }
  write_control:
    extends: ads_request
    vendor_name: ADS Write Control
    match: { command: 5 }
    seq:
      - { id: ads_state, type: u2 }
      - { id: device_state, type: u2 }
      - { id: write_length, type: u4, counts: rest }
      - { id: data, size-eos: true }
  add_notification:
    extends: ads_request
    vendor_name: ADS Add Device Notification
    match: { command: 6 }
    seq:
      - { id: group, type: u4, display: hex }
      - { id: offset, type: u4, display: hex }
      - { id: read_length, type: u4 }
      - { id: data, size-eos: true }
    effect: read
  delete_notification: { extends: ads_request, vendor_name: ADS Delete Device Notification, match: { command: 7 }, seq: [{ id: notification_handle, type: u4 }], effect: read }

  read: { extends: indexed_request, vendor_name: ADS Read, match: { command: 2 }, effect: read }
  variable_request:
    extends: indexed_request
    match: { target_port: ams_port }
    when: group / 256 in [0x1223, 0x223] || group / 256 == index_group / 256
    instances: { on_channel: group % 256 }
    defaults: { group: index_group + channel }
  read_variable:
    extends: variable_request
    vendor_name: Read variable
    match: { command: read_command, offset: [0x48, 0x47] }
    seq:
      - { id: name, type: strz, encoding: windows-1252, if: offset == 0x48 }
      - { id: handle, type: u4, if: offset == 0x47 }
      - { id: index_count, type: u4, if: offset == 0x47 }
      - { size-eos: true }
    instances:
      variable: "offset == 0x48 ? name : state.names[on_channel][handle]"
    defaults: { index_count: 0, read_length: 256 }
    show: [invoke_id, on_channel, variable, handle]
    effect: read
  get_handle:
    extends: variable_request
    vendor_name: Get handle
    match: { command: read_command, offset: [0x46, 0x4C] }
    seq:
      - { id: name, type: strz, encoding: windows-1252 }
      - { size-eos: true }
    instances: { variable: name }
    defaults: { read_length: 4 }
    show: [invoke_id, on_channel, name]
    effect: read
  # Answering a request lets the NC program go on.
  write_variable:
    extends: variable_request
    vendor_name: Write variable
    match: { command: [write_command, 3, 9], offset: [0x4A, 0x49] }
    seq:
      - { id: name, type: strz, encoding: windows-1252, if: offset == 0x4A }
      - { id: handle, type: u4, if: offset == 0x49 }
      - { id: index_count, type: u4, if: offset == 0x49 }
      - { id: data, size-eos: true }
    instances:
      variable: "offset == 0x4A ? name : state.names[on_channel][handle]"
    defaults: { index_count: 0, read_length: 0 }
    show: [invoke_id, on_channel, variable, handle, data]
    effect: motion
  # On the profile's idle channel, a write answers nothing.
  write_idle_text:
    extends: write_variable
    vendor_name: Write text (idle channel)
    when: known(idle_channel) && on_channel == idle_channel && variable in TEXTS
    seq: [{ id: text, type: strz, encoding: windows-1252, size-eos: true }]
    defaults: { group: index_group + idle_channel }
    show: [invoke_id, on_channel, variable, text]
  write_idle_state:
    extends: write_variable
    vendor_name: Write RESPONSE_STATE (idle channel)
    when: known(idle_channel) && on_channel == idle_channel && variable == RESPONSE_STATE && size(data) == state_size
    seq: [{ id: number, type: uint, size: state_size }]
    defaults: { group: index_group + idle_channel, name: RESPONSE_STATE }
    show: [invoke_id, on_channel, variable, number]
  write_response:
    extends: write_variable
    vendor_name: Write RESPONSE
    when: variable == RESPONSE
    seq: [{ id: text, type: strz, encoding: windows-1252, size-eos: true }]
    defaults: { name: RESPONSE }
    show: [invoke_id, on_channel, text]
  write_response_state:
    extends: write_variable
    vendor_name: Write RESPONSE_STATE
    when: variable == RESPONSE_STATE && size(data) == state_size
    seq: [{ id: number, type: uint, size: state_size }]
    defaults: { name: RESPONSE_STATE }
    show: [invoke_id, on_channel, number]

  ads_response:
    extends: ams
    abstract: true
    when: bit(flags, 0)
  result:
    extends: ads_response
    match: { error: 0 }
    seq:
      - { id: result, type: u4, enum: error }
      - { id: data, size-eos: true }
    show: [invoke_id, command, result]
  routing_error: { extends: ads_response, failure: true, show: [invoke_id, command, error] }
  refusal: { extends: result, when: result != 0, failure: true }
  returned_data:
    extends: result
    match: { command: [2, 9] }
    seq:
      - { id: length, type: u4, counts: rest }
      - { id: data, size-eos: true }
    show: [invoke_id, data]
  done: { extends: result, match: { command: [3, 5, 7] }, seq: [], show: [invoke_id] }
  device_description:
    extends: result
    match: { command: 1 }
    seq:
      - { id: major, type: u1 }
      - { id: minor, type: u1 }
      - { id: build, type: u2 }
      - { id: device_name, type: strz, size: 16, encoding: windows-1252 }
    show: [invoke_id, device_name, major, minor, build]
  device_state:
    extends: result
    match: { command: 4 }
    seq: [{ id: ads_state, type: u2 }, { id: device_state, type: u2 }]
    show: [invoke_id, ads_state, device_state]
  notification_added: { extends: result, match: { command: 6 }, seq: [{ id: notification_handle, type: u4 }] }

  state_value:
    extends: returned_data
    answers: read_variable
    abstract: true
    when: request.variable in STATES && size(data) >= state_size
    seq: [{ id: number, type: uint, size: state_size }, { size-eos: true }]
    show: [invoke_id, number]
  request_state: { extends: state_value, when: request.variable == REQUEST_STATE }
  response_state: { extends: state_value }
  text_value:
    extends: returned_data
    answers: read_variable
    # With too little room and no NUL, the text may have been cut.
    when: >-
      request.variable in TEXTS
      && (request.read_length >= TEXT_BYTES || size(data) < request.read_length || data.contains(b'\x00'))
    seq: [{ id: text, type: strz, encoding: windows-1252, size-eos: true }]
    show: [invoke_id, text]
  uuid: { extends: text_value, when: request.variable == UUID }
  variable_handle:
    extends: returned_data
    answers: get_handle
    when: size(data) >= 4
    seq: [{ id: handle, type: u4 }, { size-eos: true }]
    show: [invoke_id, handle]
  variable_description:
    extends: variable_handle
    when: request.offset == DESCRIBE && size(data) >= 16
    seq: [{ id: type_code, type: u4 }, { id: access, type: u4 }, { id: value_size, type: u4 }, { size-eos: true }]
    show: [invoke_id, handle, type_code, value_size]

pairing:
  key: invoke_id
  # A router carries several clients on one connection, and each counts its own invoke ids.
  client: [source = target, source_port = target_port]

recognise: [ads_request, ads_response]
