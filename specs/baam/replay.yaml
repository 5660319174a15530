# BAAM: what may differ between a recording and its replay.
format: 1

replay:
  private:
    - { on: http_request, fields: host }
    # A login names its user, and NTLM's names the computers too.
    - { on: [http_request, response], pattern: '(?im)^(?:proxy-|www-)?auth(?:orization|enticate): *\w+ +(.*)|^(?:set-)?cookie:(.*)' }
    # The name of the part program.
    - { on: got_value, when: request.id == 4, fields: value }
  fresh: [host, path, action, content_type]
  volatile:
    - { on: http_request, fields: [body, reason, detail] }
    # What a print's progress changes.
    - { on: get_value, when: "request.id in [6, 7, 8, 10, 11, 12, 13]", fields: [value] }
    # What earlier hosts or the running program may have left, until this host has set it.
    - { on: get_value, when: "(request.id < 2 || request.id > 13) && !known(state.set_at[request.id])", fields: [value] }
