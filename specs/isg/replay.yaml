# ISG: what may differ between a recording and its replay.
format: 1

replay:
  setup:
    # After a restart of the controller, the same number may mean another variable.
    handles:
      about: the request that got its handle
      on: variable_handle
      each: [request.on_channel, reply.handle]
      needed_by:
        - { on: [read_variable, write_variable], when: known(request.handle), each: [request.on_channel, request.handle] }
    notifications:
      about: the request that got its notification handle
      on: notification_added
      each: reply.notification_handle
      per_connection: true
  private:
    - { on: ams, fields: [target, source] }
  fresh: [invoke_id, target, source, source_port]
  assigned: [handle, notification_handle]
  echo: { invoke_id: invoke_id, target: source, target_port: source_port, source: target, source_port: target_port }
  # A router carries the traffic of other devices and services on the same connection.
  address:
    fields: [target, target_port]
    on: [variable_request, device_info, read_state, add_notification, delete_notification]
    when: "!is(request, variable_request) || known(request.handle) && !known(request.variable) || request.variable.startsWith('V.G.SERVICE.').orValue(false)"
    told_by: [read_variable, write_variable]
  volatile:
    - { on: ads_request, fields: [prefix_length, data_length, length, target_port] }
    - { on: device_info, fields: [major, minor, build], about: the controller's version }
    # The last answer stays until the next, so it may be from before the replay.
    - { on: read_variable, when: "request.variable == RESPONSE && !state.has_responded", fields: text, about: a RESPONSE that the trace has not written }
  polls:
    - { on: read_variable, when: "request.variable in [UUID, REQUEST, REQUEST_STATE, RESPONSE_STATE]", each: request.on_channel }
    - { on: notified_value, when: known(message.on_channel), each: message.on_channel, fields: sample }

state:
  has_responded: { type: bool, per: request.on_channel, initial: false, about: RESPONSE was written on this connection }
  notifies_of: { type: integer, keys: 1, about: "By notification handle: the channel whose variable it watches" }

updates:
  - { on: write_response, set: { has_responded: true } }
  - on: notification_added
    when: request.group / 256 in [0x1223, 0x223, index_group / 256]
    set: { "notifies_of[reply.notification_handle]": request.group % 256 }
