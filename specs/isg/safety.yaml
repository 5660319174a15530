# ISG: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run opens an ADS connection, which closes any other from this computer to the
  controller, such as an HMI's or a service's.
unreachable:
  hint: >-
    The controller needs an ADS route for this computer's NetId and IP address; without one the connection
    opens and then stays silent or closes. Check source_netid too, and target_netid, which is often not the IP address + .1.1.
  when: reply.error in [0x6, 0x7]

safety:
  refusals:
    - { when: idle_channel == channel, say: idle_channel must be another channel than channel }
  reconnect_within: reconnect_wait

  # The alarms are the default ones: any write that is refused, or that cannot be routed.
  last_seen:
    - on: request_state
      when: "!on_idle_channel"
      say: "channel {request.on_channel} {reply.number == 0 ? 'with no request' : 'with a request waiting'}"

  proofs:
    cnc-is-running:
      about: The CNC is running
      before: change
      steps:
        - send: read_state
          expect: ads_response
          assert: reply.ads_state.orValue(5) == 5
          advice: The CNC is in the ADS state {reply.ads_state}, and not in 5 (Run). Start it, and run again.
    nobody-else-answers:
      about: No other service answers for service_uuid
      # A replay answers only what it has seen asked, on the recording's own channels.
      needs: undisturbed
      before: change
      steps:
        - { run: await_request, with: { patience: request_wait } }
        - if: waiting
          do:
            - wait: steady_time
            - run: look_again
              assert: waiting
              advice: >-
                The request "{question}" did not wait for this test. Stop the other service
                that answers for {service_uuid}, and run again.
    idle-channel:
      about: idle_channel runs no program, and no real job would be hit if a write went to the wrong channel
      before: [write_idle_text, write_idle_state]
      steps:
        - { run: await_request, with: { patience: poll_interval } }
        - if: "!waiting && state.asked[channel]"
          do:
            - { run: await_request, with: { patience: request_wait } }
            - assert: waiting || !state.asked[channel]
              advice: Channel {channel} waits for another service, so a real job may be running. Nothing was written.
        - { if: waiting, run: require_number }
        - { run: read_idle_channel, keep: { first_values: idle_values } }
        - if: waiting
          requirement: channels-are-separate
          assert: "!(idle_values[0] == service_uuid && idle_values[1] == question && idle_values[3] != '0')"
          expected: no request on the idle channel {idle_channel}, least of all the one that waits on channel {channel}
        - wait: steady_time * 0.5
        - run: read_idle_channel
          assert: idle_values == first_values && idle_values[3] == '0'
          advice: Channel {idle_channel} is using its Service Interface. Name a channel that runs no program as idle_channel.

cleanup:
  - undo: "{request.variable} on channel {idle_channel}"
    after: [write_idle_text, write_idle_state]
    each: request.variable
    before:
      - keep: { changed: request.variable }
      - { run: read, with: { name: changed, from: idle_channel }, keep: { old: shown } }
    steps:
      - { run: read, with: { name: changed, from: idle_channel } }
      - { if: shown != old && changed in TEXTS, send: write_idle_text, with: { offset: WRITE_BY_NAME, name: changed, text: old } }
      - { if: shown != old && changed in STATES, send: write_idle_state, with: { offset: WRITE_BY_NAME, number: int(old) } }
    read_back:
      - poll: [{ run: read, with: { name: changed, from: idle_channel } }]
        until: shown == old
        within: scan_cycle
        advice: it reads "{shown}", and was "{old}" before the test
