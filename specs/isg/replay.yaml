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
  volatile:
    - { on: ads_request, fields: [prefix_length, data_length, length, target_port] }
    - { on: device_info, fields: [major, minor, build] }
  polls:
    - on: read_variable
      when: request.variable in ['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE', 'V.G.SERVICE.UUID']
