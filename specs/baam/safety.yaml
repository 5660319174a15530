# BAAM: what keeps a live run safe.
format: 1

unreachable:
  hint: >-
    Is the BAAM HMI (1.4.0 or later) running, and its port open in the firewall? The usual path ends in
    CIBaamInterface, with a capital i.
  when: reply.status == 404

cleanup:
  - undo: "{request.id < 2 ? 'override' : 'global'} {request.id}"
    after: [set_override, set_global]
    each: request.id
    before: [{ send: get_value, with: { id: request.id }, keep: { old: reply.value } }]
    steps:
      - { if: request.id < 2, send: set_override, with: { id: request.id, value: old }, keep: { code: reply.code } }
      - { if: request.id >= 100, send: set_global, with: { id: request.id, value: old }, keep: { code: reply.code } }
      # A device that refuses this may have refused the change too.
      - if: code.orValue(1) != 0
        send: get_value
        with: { id: request.id }
        assert: reply.value == old
        expected: "{old}, as it was before the test"
