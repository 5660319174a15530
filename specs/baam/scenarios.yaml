# BAAM: the live tests.
format: 1

scenarios:
  status-values:
    about: GetValue 0 to 13
    steps:
      - { for: id, in: "range(0, 13)", do: [{ send: get_value, with: { id: id } }] }
  globals:
    about: GetValue 100 to 199
    steps:
      - { for: id, in: "range(100, 199)", do: [{ send: get_value, with: { id: id } }] }
  pieces-and-reconnect:
    about: A call that arrives in pieces, and one on a new connection
    steps:
      - { send: get_value, with: { id: 2 }, piece_size: 100 }
      - reconnect: true
      - { send: get_value, with: { id: 2 } }
  set-global:
    about: A free global is set and read back
    steps:
      - for: number
        in: "['-3.25', '42']"
        requirement: set-takes-effect
        do:
          - { send: set_global, with: { id: free_global, value: number }, assert: reply.code == 0, expected: the code 0 }
          - send: get_value
            with: { id: free_global }
            assert: double(reply.value) == double(number)
            expected: "{number}, as it was set"
  set-global-to-text:
    about: A global refuses text that is no number
    steps:
      - { send: set_global, with: { id: free_global, value: "'abc'" }, expect: response }
      - { send: get_value, with: { id: free_global } }
  set-overrides:
    about: Both overrides are set, with both signs, and read back
    steps:
      - for: id
        in: "[0, 1]"
        requirement: set-takes-effect
        do:
          - keep: { step: "id == 0 ? test_feed_override : test_extruder_override" }
          - for: percent
            in: "[-step, step]"
            do:
              - { send: set_override, with: { id: id, value: string(percent) }, assert: reply.code == 0, expected: the code 0 }
              - send: get_value
                with: { id: id }
                assert: int(reply.value) == percent
                expected: "{percent}, as it was set"
  set-invalid:
    about: An override refuses text, and an undocumented id is refused
    steps:
      - { send: set_override, with: { id: 0, value: "'abc'" }, expect: response }
      - { send: get_value, with: { id: 0 } }
      - { send: set_value, with: { id: 99, value: "'0'" }, expect: response }
  continue:
    about: The Continue button
    needs: may_continue
    steps:
      - { send: press_continue }
