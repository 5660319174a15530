# BAAM: what keeps a live run safe.
format: 1

unreachable:
  hint: >-
    Is the BAAM HMI (1.4.0 or later) running, and its port open in the firewall? The usual path ends in
    CIBaamInterface, with a capital i. No proxy or login page may stand in between.
  # The service answers with 200 or 500, and in XML. Anything else is from a server in front of it.
  when: >-
    !is(reply, got_value) && !is(reply, set_result) && !is(reply, fault)
    && !(reply.status in [200, 500] && reply.content_type.lowerAscii().contains('xml')).orValue(false)

safety:
  alarms:
    - { on: fault, when: "is(request, set_value) && request.valid", say: "SetValue({request.id}) got a SOAP fault: {message.reason}" }
    - { on: set_result, when: message.code == 2 && request.valid, say: "SetValue({request.id}) returned 2 (Internal Error)" }
  last_seen:
    - { on: got_value, when: request.id == POSITIONS, say: "{message.value} in" }

  proofs:
    overrides-at-rest:
      about: The HMI answers, and no other client is changing the overrides
      before: change
      steps:
        - { send: get_value, with: { id: RUN_STATUS } }
        - { run: prove_steady, with: { ids: "[FEED_OVERRIDE, EXTRUDER_OVERRIDE]" } }

  limits:
    - name: feedrate override
      unit: "%"
      on: set_override
      when: request.id == FEED_OVERRIDE && known(double(request.value.trim()))
      value: double(request.value.trim())
      min: feed_override_min
      max: feed_override_max
    - name: extruder override
      unit: "%"
      on: set_override
      when: request.id == EXTRUDER_OVERRIDE && known(double(request.value.trim()))
      value: double(request.value.trim())
      min: extruder_override_min
      max: extruder_override_max

cleanup:
  - undo: "{name_of(request.id)}"
    after: [set_override, set_global]
    each: request.id
    before:
      - keep: { id: request.id }
      - send: get_value
        with: { id: id }
        keep: { old: reply.value }
        assert: gives_number
        advice: "{name_of(id)} does not read as a number, so it could not be put back. It was left alone."
      - { if: is_override(id) && double(old) != 0.0, run: identify_run, keep: { old_status: status, old_program: program } }
    steps:
      # An override that changed, but never read back as set, was probably misread at the start too.
      # Writing that reading back could speed the machine up, whereas 0 adds nothing.
      - keep:
          misread: >-
            is_override(id) && double(old) != 0.0
            && !state.reads_true[id].orValue(false) && (state.seen[id] != double(old)).orValue(false)
      # Loading or rewinding has reset the override, and the old one was meant for another run.
      - if: known(old_program)
        run: identify_run
        keep: { is_new_run: "program != old_program || status != old_status && status in [NO_PROGRAM, READY]" }
      - if: is_override(id)
        send: set_override
        with: { id: id, value: "misread || is_new_run.orValue(false) ? '0' : old" }
      - { if: is_global(id), send: set_global, with: { id: id, value: old } }
    read_back:
      - assert: "!misread.orValue(false)"
        advice: it does not read back as it is set, so its first reading of {old} was not trusted, and it was set to 0
      - assert: "!is_new_run.orValue(false)"
        advice: a program was loaded or rewound during the test, so it was set to 0 and not to {old}
      - poll:
          - { send: get_value, with: { id: id }, keep: { shown: reply.value } }
        until: double(shown) == double(old)
        within: scan_cycle
        otherwise: continue
      # A last look, since the time may have run out between a reading and the next.
      - { if: double(shown) != double(old), send: get_value, with: { id: id }, keep: { shown: reply.value } }
      - assert: double(shown) == double(old)
        advice: it reads {shown}, and was {old} before the test
