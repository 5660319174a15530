# BAAM: what may differ between a recording and its replay.
format: 1

replay:
  private:
    - { on: http_request, fields: host }
    # A login names its user, and NTLM's names the computers too.
    - { on: [http_request, response], pattern: '(?im)^(?:proxy-|www-)?auth(?:orization|enticate): *\w+ +(.*)|^(?:set-)?cookie:(.*)' }
    # Proxies and browsers name the computers on the way.
    - { on: [http_request, response], pattern: '(?im)^(?:via|forwarded|x-forwarded-[a-z]+|x-real-ip|location|referer|origin):(.*)' }
    # The name of the part program.
    - { on: got_value, when: request.id == 4, fields: value }
  fresh: [host, path, action, content_type]
  several_connections: true
  volatile:
    - { on: http_request, fields: body }
    - { on: get_value, when: "request.id in [6, 7, 8, 10, 11, 12, 13]", fields: value, about: values that a print's progress changes }
    - on: get_value
      when: "(request.id < 2 || request.id > 13) && !known(state.set_at[request.id])"
      fields: value
      about: overrides and globals that the trace has not set
  wording: [reason, detail]
  # A host waits for the program to reach a state, or to answer in a global.
  polls:
    - { on: get_value, when: request.id <= RUN_STATUS || request.id > 13, on_change: true }
  loops:
    - { on: got_value, when: request.id == LAYER, value: number }
    - { on: got_value, when: request.id == DWELL_LEFT, value: number > 0.0 }
  depends:
    - { on: get_value, changed_by: [set_override, set_global], each: request.id }
