# ISG: the live tests.
format: 1

scenarios:
  device-state:
    about: DeviceInfo and ReadState
    steps:
      # The Service Interface does not depend on these, so a refusal is no fault.
      - { send: device_info, expect: ads_response }
      - { send: read_state, expect: ads_response }
  read-by-name:
    about: All five variables by name, whole and in pieces
    steps:
      - for: piece
        in: "[1000, 20]"
        do:
          - for: name
            in: "['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE']"
            do: [{ send: read_variable, with: { name: name }, piece_size: piece }]
          - for: name
            in: "['V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE']"
            do: [{ send: read_variable, with: { name: name, read_length: state_size }, piece_size: piece }]
  read-by-handle:
    about: All five variables by handle
    steps:
      - for: name
        in: "['V.G.SERVICE.UUID', 'V.G.SERVICE.REQUEST', 'V.G.SERVICE.RESPONSE', 'V.G.SERVICE.REQUEST_STATE', 'V.G.SERVICE.RESPONSE_STATE']"
        do:
          - { send: get_handle, with: { name: name }, keep: { handle: reply.handle } }
          - send: read_variable
            with: { offset: 0x47, handle: handle, read_length: "name.endsWith('_STATE') ? state_size : 256" }
  square-root-service:
    about: Answers the running NC program's requests as the vendor's square-root service, by name and by handle
    steps:
      - { send: get_handle, with: { name: "'V.G.SERVICE.RESPONSE'" }, keep: { response_handle: reply.handle } }
      - { send: get_handle, with: { name: "'V.G.SERVICE.RESPONSE_STATE'" }, keep: { state_handle: reply.handle } }
      - keep: { served: 0, waiting: true }
      - for: offset
        in: "[0x4A, 0x49, 0x4A, 0x49, 0x4A, 0x49]"
        do:
          # Once no request has come, the program is taken to be done.
          - if: waiting
            poll:
              - send: read_variable
                with: { name: "'V.G.SERVICE.REQUEST_STATE'", read_length: state_size }
                keep: { waiting: reply.number != 0 }
              - if: waiting
                send: read_variable
                with: { name: "'V.G.SERVICE.UUID'" }
                keep: { waiting: reply.text == service_uuid }
            until: waiting
            every: poll_interval
            # A program may make only one request, so later ones are not waited for as long.
            within: "served == 0 ? request_wait : 2s"
            otherwise: continue
          - if: waiting
            do:
              - { send: read_variable, with: { name: "'V.G.SERVICE.RESPONSE_STATE'", read_length: state_size } }
              - { send: read_variable, with: { name: "'V.G.SERVICE.REQUEST'" }, keep: { x: double(reply.text.trim()).orValue(0.0) } }
              # The request may have been withdrawn meanwhile, and another service's taken its place.
              - { send: read_variable, with: { name: "'V.G.SERVICE.UUID'" }, keep: { waiting: reply.text == service_uuid } }
          - if: waiting
            do:
              - send: write_response
                with:
                  offset: offset
                  handle: response_handle
                  text: "x < 0.0 ? 'ERROR: no square root of a negative number' : x < 1e200 ? fixed(sqrt(x), 6) : 'ERROR: too large'"
              - send: write_response_state
                with: { offset: offset, handle: state_handle, number: "x >= 0.0 && x < 1e200 ? 1 : 99" }
                keep: { served: served + 1 }
              - poll:
                  - { send: read_variable, with: { name: "'V.G.SERVICE.REQUEST_STATE'", read_length: state_size } }
                  - { send: read_variable, with: { name: "'V.G.SERVICE.RESPONSE_STATE'", read_length: state_size } }
                until: "!known(state.answered_at[channel])"
                within: handshake_budget + 5s
                otherwise: inconclusive
          - if: served == 0
            inconclusive: No request for {service_uuid} came on channel {channel} within {request_wait}. Is the NC program running?
