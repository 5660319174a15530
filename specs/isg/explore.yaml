# ISG: the small steps that --explore draws. The rules in handshake.yaml and values.yaml judge them.
format: 1

groups:
  ask_state:
    steps:
      - { send: read_state, expect: ads_response }
  ask_name:
    steps:
      - { send: device_info, expect: ads_response }
  try_idle:
    about: A look first, since the new value would hide a change to the old one
    takes: [name, value, offset]
    steps:
      - run: read_idle_channel
      - { run: set_idle, with: { name: name, value: value, offset: offset } }
  try_idle_state:
    takes: [code]
    steps:
      - run: read_idle_channel
      - { run: set_idle, with: { name: RESPONSE_STATE, value: string(code) } }
  answer_if_asked:
    takes: [offset]
    steps:
      - run: look
      - if: waiting
        do:
          - { run: require_number, keep: { unnoticed: 0 } }
          - { run: answer, with: { offset: offset } }
  connect_anew:
    steps:
      - reconnect: true
      - { run: read, with: { name: REQUEST_STATE } }

explore:
  actions:
    - run: ask_state
    - run: ask_name
    - { run: read, choose: { name: [UUID, REQUEST, REQUEST_STATE, RESPONSE, RESPONSE_STATE] } }
    - { run: read_by_handle, choose: { name: [UUID, REQUEST, REQUEST_STATE, RESPONSE, RESPONSE_STATE] } }
    - { run: read_idle_channel, needs: idle_channel >= 0 }
    - run: try_idle
      needs: idle_channel >= 0
      choose: { name: [RESPONSE], value: ["'a longer text to keep'", "'short'"], offset: [WRITE_BY_NAME, WRITE_BY_HANDLE] }
    - { run: try_idle_state, needs: idle_channel >= 0, choose: { code: [0, 7] } }
    - { run: answer_if_asked, choose: { offset: [WRITE_BY_NAME, WRITE_BY_HANDLE] } }
    - run: connect_anew
