# ISG: the live tests.
format: 1

constants:
  # The vendor's own code comes first. The others have a lowest byte, or lowest two, of 0.
  ERROR_CODES: [99, 256, 65536]

formulas:
  # The vendor does not say whether the 128 bytes include the NUL, so the longest has 127.
  sample_texts: >-
    ['0123456789'.repeat(12) + 'ABCDEFG', 'x', '', '  Both Ends  ', 'Größe 5 µm, 20 €, ÿ',
    r'%s %d "a" \n C:\b; [c=1,5] #$&' + "'", 'one\ttwo\r\nthree']

scenarios:
  device-state:
    title: Identifying the controller
    about: DeviceInfo and ReadState
    steps:
      # The Service Interface does not depend on these, so a refusal is no fault.
      - { send: device_info, expect: ads_response }
      - { send: read_state, expect: ads_response }
  read-by-name:
    title: Reading the five variables by name
    about: Each twice, whole and in pieces
    steps:
      - run: look
      - for: piece
        in: "[1000, 20]"
        do:
          - for: name
            in: TEXTS + STATES
            do: [{ send: read_variable, with: { name: name, read_length: room_for(name) }, piece_size: piece }]
  read-by-handle:
    title: Reading the five variables by handle
    about: Each by its handle, and its description if the build has one
    steps:
      - run: look
      - for: variable
        in: TEXTS + STATES
        do:
          - { run: read_by_handle, with: { name: variable } }
          - { send: get_handle, with: { offset: DESCRIBE, name: variable, read_length: 256 }, expect: result }
  unknown-names:
    title: Asking for a variable that does not exist
    about: Names that are shorter and longer than a real one are refused, and the connection goes on
    steps:
      - for: name
        in: "['V.G.SERVICE.NOTHING', 'V.G.SERVICE.RE', 'V.G.SERVICE.RESPONSES']"
        do: [{ send: read_variable, with: { name: name }, expect: ads_response }]
      - { run: read, with: { name: REQUEST_STATE } }
  invoke-ids:
    title: Matching responses to requests
    about: Invoke ids of all 32 bits, one of them twice, and a second AMS port
    steps:
      - for: id
        in: "[0, 0x10000, 0x12345678, 0x12345678, 0x80000000, 0xFFFFFFFF]"
        do: [{ send: read_variable, with: { name: UUID, invoke_id: id } }]
      - { send: read_variable, with: { name: UUID, source_port: source_ams_port ^ 1 } }
  frames-and-segments:
    title: Requests that arrive together or in pieces
    about: Five requests in one segment, one in pieces of three bytes, and one with a pause in its middle
    steps:
      - run: look
      - together:
          - { send: read_variable, with: { name: UUID } }
          - { send: read_variable, with: { name: REQUEST_STATE, read_length: state_size } }
          - { send: read_variable, with: { name: REQUEST } }
          - { send: read_variable, with: { name: RESPONSE_STATE, read_length: state_size } }
          - { send: read_variable, with: { name: RESPONSE } }
      - { send: read_variable, with: { name: UUID }, piece_size: 3 }
      - { send: read_variable, with: { name: REQUEST }, piece_size: 60, piece_pause: pause_time * 0.3 }
  many-reads:
    title: A long connection
    about: More than a thousand requests on one connection, as far as endurance_time allows
    steps:
      - { run: look, keep: { round: 0 } }
      - poll:
          - { run: read, with: { name: "(TEXTS + STATES)[round % 5]" } }
          - { run: read, with: { name: REQUEST_STATE } }
          - { run: read_by_handle, with: { name: "(TEXTS + STATES)[round % 5]" }, keep: { round: round + 1 } }
        until: round >= 270
        every: 0ms
        within: endurance_time
        otherwise: continue

  texts:
    title: Texts are kept as they are written
    about: On the idle channel, the longest text, a short one after it, an empty one, blanks, accents and signs
    needs: idle_channel >= 0
    steps:
      - run: mark_idle_channel
      - for: variable
        in: "[RESPONSE, REQUEST]"
        do:
          - for: text
            in: sample_texts
            do:
              - { run: set_idle, with: { name: variable, value: text } }
              - run: read_idle_channel
          - for: text
            in: "[sample_texts[0], 'by handle to ' + variable]"
            do:
              - { run: set_idle, with: { name: variable, value: text, offset: WRITE_BY_HANDLE } }
              - run: read_idle_channel
      - { run: set_idle, with: { name: UUID, value: "'wiregauge'", offset: WRITE_BY_HANDLE } }
      - run: read_idle_channel
  error-codes:
    title: Error codes are kept as they are written
    about: On the idle channel, RESPONSE_STATE with 8, 16 and 32 bits, and 0 again
    needs: idle_channel >= 0
    steps:
      - run: mark_idle_channel
      - for: offset
        in: "[WRITE_BY_NAME, WRITE_BY_HANDLE]"
        do:
          - for: code
            in: "[99, 255, 256, 0x12345678, 0xFFFFFFFF, 0, 2].filter(code, fits_state(code))"
            do: [{ run: set_idle, with: { name: RESPONSE_STATE, value: string(code), offset: offset } }]
          - run: read_idle_channel
  values-stay:
    title: Values stay until they are written
    about: On the idle channel, through reads, a new connection, and a handshake on the channel under test
    needs: idle_channel >= 0
    steps:
      - run: mark_idle_channel
      - { for: variable, in: TEXTS + STATES, do: [{ run: read_by_handle, with: { name: variable, from: idle_channel } }] }
      - reconnect: true
      - run: read_idle_channel
      - run: take_request
      - run: answer
      - { run: await_request, with: { patience: 2s } }
      - run: read_idle_channel

  waiting-request:
    title: A request waits until it is answered
    about: Through a pause, a new connection, and a RESPONSE of full length
    steps:
      - run: take_request
      - requirement: request-outlives-connection
        do:
          - wait: pause_time
          - { run: look_again, assert: "!is_lost", expected: "the request to wait on after a pause of {pause_time}" }
          - reconnect: true
          - { run: look_again, assert: "!is_lost", expected: the request to wait on after a new connection }
      - { assert: waiting, advice: The request was withdrawn before it could be answered. }
      - run: respond
        with: { text: "at_full_length(root_or_error(number_in(question)))", offset: WRITE_BY_NAME }
      - { if: waiting, run: answer }
  state-0:
    title: A RESPONSE_STATE of 0 is no answer
    about: The request waits on after it, and is then answered
    steps:
      - run: take_request
      - { send: write_response_state, with: { offset: WRITE_BY_NAME, number: 0 } }
      - wait: scan_cycle * 0.25
      - run: look_again
        requirement: only-response-state-finishes
        assert: "!is_lost"
        expected: the request to wait on after a RESPONSE_STATE of 0
      - { assert: waiting, advice: The request was withdrawn before it could be answered. }
      # No poll comes between the two writes, since that would make the 0 the service's last word.
      - { send: write_response, with: { offset: WRITE_BY_NAME, text: root_or_error(number_in(question)) } }
      - { run: read, with: { name: REQUEST }, keep: { is_same: shown == question } }
      - run: read
        with: { name: UUID }
        assert: is_same && shown == service_uuid
        advice: The request was withdrawn before it could be answered.
      - { run: finish, with: { code: "has_root(number_in(question)) ? 1 : 99" } }
  square-root-service:
    title: Serving the NC program
    about: Answers the running NC program's requests as the vendor's square-root service, by name and by handle
    steps:
      - { run: take_request, keep: { served: 0, errors: 0 } }
      - keep: { codes: "ERROR_CODES.filter(code, fits_state(code))" }
      - poll:
          - run: answer
            with:
              offset: "served % 4 < 2 ? WRITE_BY_NAME : WRITE_BY_HANDLE"
              error_code: codes[errors % size(codes)]
              # A program that asks for no negative root still gets one error.
              give_up: served == 8 && errors == 0
          - { if: is_answered, keep: { served: served + 1, errors: "errors + (failed ? 1 : 0)" } }
          # A program may make only one request, so later ones are not waited for as long.
          - { run: await_request, with: { patience: 2s } }
          - { if: waiting, run: require_number }
        until: "!waiting || served >= requests_to_answer"
        every: 0ms
        within: endurance_time
        otherwise: continue
      - { assert: served > 0, advice: The request was withdrawn before it could be answered. }
