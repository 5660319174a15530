# ISG: the steps that scenarios, proofs and cleanup share.
format: 1

constants:
  ERROR_TEXT: "ERROR: the service has no square root for this number"

formulas:
  room_for(name): "name in STATES ? state_size : 256"
  number_in(text): double(text.trim())
  root_or_error(x): "has_root(x) ? fixed(sqrt(x), 6) : ERROR_TEXT"
  # The same answer at the greatest length. Zeros after the point and dots after an error change no meaning.
  at_full_length(text): "text + (text.startsWith('ERROR') ? '.' : '0').repeat(TEXT_BYTES - 1 - size(text))"

conditions:
  has_root(x): x >= 0.0 && x < 1e100
  fits_state(number): state_size >= 4 || number < 1 << 8 * state_size

groups:
  read:
    about: One variable by name. Keeps what it holds, as text (shown)
    takes: [name, from]
    defaults: { from: channel }
    steps:
      - send: read_variable
        with: { group: index_group + from, name: name, read_length: room_for(name) }
        keep: { shown: value_read }
  read_by_handle:
    takes: [name, from]
    defaults: { from: channel }
    steps:
      - { send: get_handle, with: { group: index_group + from, name: name }, keep: { handle: reply.handle } }
      - send: read_variable
        with: { group: index_group + from, offset: READ_BY_HANDLE, handle: handle, read_length: room_for(name) }
        keep: { shown: value_read }
  await_value:
    about: Reads a variable that has just been written until it shows. The rules judge the last reading
    takes: [name, from, value]
    steps:
      - poll: [{ run: read, with: { name: name, from: from } }]
        until: shown == value
        within: scan_cycle
        otherwise: continue
      - { if: shown != value, run: read, with: { name: name, from: from } }

  # The idle channel.
  read_idle_channel:
    about: Keeps UUID, REQUEST, RESPONSE, REQUEST_STATE and RESPONSE_STATE (idle_values)
    steps:
      - keep: { idle_values: "[''].slice(0, 0)" }
      - for: idle_name
        in: TEXTS + STATES
        do: [{ run: read, with: { name: idle_name, from: idle_channel }, keep: { idle_values: "idle_values + [shown]" } }]
  set_idle:
    about: Writes a variable and reads it back. UUID and REQUEST are the NC program's, so they may be refused
    takes: [name, value, offset]
    defaults: { offset: WRITE_BY_NAME }
    steps:
      - keep: { handle: 0 }
      # A handle is written to only once it has read the same as its name.
      - if: offset == WRITE_BY_HANDLE
        do:
          - { run: read, with: { name: name, from: idle_channel } }
          - { run: read_by_handle, with: { name: name, from: idle_channel } }
      - if: name == RESPONSE_STATE
        send: write_idle_state
        with: { offset: offset, handle: handle, number: int(value) }
        keep: { is_written: true }
      - if: name == RESPONSE
        send: write_idle_text
        with: { offset: offset, handle: handle, name: name, text: value }
        keep: { is_written: true }
      - if: name in [UUID, REQUEST]
        send: write_idle_text
        with: { offset: offset, handle: handle, name: name, text: value }
        expect: result
        tolerate: refusal
        keep: { is_written: succeeded }
      - { if: is_written, run: await_value, with: { name: name, from: idle_channel, value: value } }
  mark_idle_channel:
    about: Gives each variable a value of its own, and shows that it has not gone to the channel under test
    steps:
      - for: mark
        in: >-
          [[RESPONSE, 'wiregauge response'], [REQUEST, 'wiregauge request'],
          [UUID, '00000000-0000-4a0b-8C0D-77697265676A'], [RESPONSE_STATE, '77']]
        do:
          - { run: set_idle, with: { name: "mark[0]", value: "mark[1]" } }
          # Once more before the next write, which would take the blame for what a read has changed.
          - { run: read, with: { name: "mark[0]", from: idle_channel } }
          - run: read
            with: { name: "mark[0]" }
            requirement: channels-are-separate
            assert: shown != mark[1]
            expected: "{mark[0]} on channel {channel} to be left alone by a write on channel {idle_channel}"
      - run: read_idle_channel

  # The handshake.
  look:
    about: Keeps whether an unanswered request for service_uuid waits (waiting), and its text (question)
    steps:
      - { run: read, with: { name: REQUEST_STATE }, keep: { waiting: shown != '0' } }
      - { if: waiting, run: read, with: { name: UUID }, keep: { waiting: shown == service_uuid } }
      - { if: waiting, run: read, with: { name: RESPONSE_STATE }, keep: { waiting: shown == '0' } }
      - { if: waiting, run: read, with: { name: REQUEST }, keep: { question: shown } }
      # The request may have been withdrawn meanwhile, and another service's taken its place.
      - { if: waiting, run: read, with: { name: UUID }, keep: { waiting: shown == service_uuid } }
  look_again:
    about: Keeps whether the same request still waits (waiting), or has ended with nothing in its place (is_lost)
    steps:
      - { run: read, with: { name: REQUEST_STATE }, keep: { is_asking: shown != '0' } }
      - { run: read, with: { name: REQUEST }, keep: { is_same: shown == question } }
      - { run: read, with: { name: RESPONSE_STATE }, keep: { is_same: is_same && shown == '0' } }
      - { run: read, with: { name: UUID }, keep: { is_same: is_same && shown == service_uuid } }
      - keep: { waiting: is_asking && is_same, is_lost: "!is_asking && is_same" }
  await_request:
    takes: [patience]
    steps:
      - { poll: [{ run: look }], until: waiting, every: poll_interval, within: patience, otherwise: continue }
  require_number:
    steps:
      - assert: known(number_in(question))
        advice: >-
          The request "{question}" on channel {channel} is no number, so a real job may be using {service_uuid}.
          It was left unanswered. Start isg-square-root.nc on that channel, and run again.
  take_request:
    about: Waits for a request that the square-root service may answer
    steps:
      - run: await_request
        with: { patience: request_wait }
        assert: waiting
        advice: No request for {service_uuid} came on channel {channel} within {request_wait}. Is the NC program running?
      - { run: require_number, keep: { unnoticed: 0 } }
  prepare_write:
    about: Keeps the handle of a variable that is to be written by handle (handle)
    takes: [name, offset]
    steps:
      - keep: { handle: 0 }
      - if: offset == WRITE_BY_HANDLE
        do:
          - { run: read, with: { name: name }, keep: { by_name: shown } }
          - run: read_by_handle
            with: { name: name }
            requirement: read-changes-nothing
            assert: shown == by_name || !state.ours[channel]
            expected: "{by_name} in {name} by handle, as by name"
  respond:
    about: Writes RESPONSE, which alone must leave the request waiting
    takes: [text, offset]
    steps:
      - { run: prepare_write, with: { name: RESPONSE, offset: offset } }
      - { send: write_response, with: { offset: offset, handle: handle, text: text } }
      - { run: await_value, with: { name: RESPONSE, from: channel, value: text } }
      - run: look_again
        requirement: only-response-state-finishes
        assert: "!is_lost"
        expected: the request to wait on after RESPONSE is written
  answer:
    about: Answers the request that waits, as the vendor's square-root service. Keeps whether it did (is_answered)
    takes: [offset, error_code, give_up]
    defaults: { offset: WRITE_BY_NAME, error_code: 99, give_up: false }
    steps:
      - { run: prepare_write, with: { name: RESPONSE_STATE, offset: offset }, keep: { finishing_handle: handle } }
      - keep: { failed: "give_up || !has_root(number_in(question))" }
      - run: respond
        with: { text: "failed ? ERROR_TEXT : root_or_error(number_in(question))", offset: offset }
        keep: { is_answered: waiting }
      - { if: is_answered, run: finish, with: { code: "failed ? error_code : 1", offset: offset, state_handle: finishing_handle } }
  finish:
    about: Writes RESPONSE_STATE, which lets the NC program go on
    takes: [code, offset, state_handle]
    defaults: { offset: WRITE_BY_NAME, state_handle: 0 }
    steps:
      - { send: write_response_state, with: { offset: offset, handle: state_handle, number: code }, keep: { answered_at: reply.time } }
      - { run: see_answer_taken, with: { code: code } }
  see_answer_taken:
    about: >-
      Polls until the request has ended or the next has begun. While RESPONSE_STATE may still be on its way,
      the old request looks like a new one, and a second answer could hit the request after it
    takes: [code]
    steps:
      - keep: { state_shown: "'0'", is_new: false }
      - poll:
          - { run: read, with: { name: RESPONSE_STATE }, keep: { is_cleared: shown == '0', state_shown: "shown == '0' ? state_shown : shown" } }
          - { run: read, with: { name: REQUEST_STATE }, keep: { is_asking: shown != '0' } }
          - if: is_asking && is_cleared
            send: read_variable
            with: { name: REQUEST }
            keep: { is_new: reply.text != question, is_overdue: request.time - answered_at > scan_cycle }
        until: "!is_asking || is_cleared && (state_shown != '0' || is_new || is_overdue)"
        every: poll_interval
        within: handshake_budget + 5s
        advice: The controller has not shown that it took the answer.
      # Another number may be another service's answer to the next request.
      - if: "!(state_shown in ['0', string(code)])"
        do:
          - { run: read, with: { name: UUID }, keep: { is_same: shown == service_uuid } }
          - run: read
            with: { name: RESPONSE_STATE }
            requirement: response-state-reads-back
            assert: "!is_same || shown != state_shown"
            expected: "{code}, as it was written"
      # A program may ask the same again at once, but hardly every time before the first poll.
      - keep: { unnoticed: "is_asking && state_shown == '0' && !is_new ? unnoticed + 1 : 0" }
      - if: "!is_asking && state_shown == '0'"
        poll:
          - { run: read, with: { name: RESPONSE_STATE }, keep: { state_shown: shown } }
          - { run: read, with: { name: REQUEST_STATE }, keep: { is_asking: shown != '0' } }
        until: is_asking || state_shown != '0'
        within: request_wait
        otherwise: continue
      - requirement: answer-reaches-program
        assert: (is_asking || state_shown != '0') && unnoticed < 3
        expected: RESPONSE_STATE {code}, or another request than "{question}"
