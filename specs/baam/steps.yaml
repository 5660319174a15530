# BAAM: the steps that scenarios, proofs and cleanup share.
format: 1

groups:
  read:
    about: One GetValue. Keeps what it gave (shown)
    takes: [id]
    steps:
      - { send: get_value, with: { id: id }, keep: { shown: reply.value } }
  read_each:
    takes: [ids]
    steps:
      - { for: each_id, in: ids, do: [{ send: get_value, with: { id: each_id } }] }
  prove_steady:
    about: >-
      Nobody else changes these overrides or globals: each still reads as it first did, steady_time ago
      or longer. One that this run has set is watched by the rules.
    takes: [ids]
    steps:
      - if: ids.exists(id, !known(state.set_at[id]))
        do:
          - keep: { looks: 0 }
          - poll:
              - keep: { looks: looks + 1, watched: true }
              - for: each_id
                in: ids
                do:
                  - if: "!known(state.set_at[each_id])"
                    send: get_value
                    with: { id: each_id }
                    assert: number == state.first_seen[each_id]
                    keep: { watched: "watched && reply.time - state.first_seen_at[each_id] >= steady_time" }
                    advice: >-
                      Somebody else is changing {name_of(each_id)}: it went from {state.first_seen[each_id]}
                      to {reply.value}. Stop the other client, or name globals that the program does not use.
            until: looks >= 3 && watched
            every: 40ms
            within: steady_time + reply_budget * 12.0
  await_value:
    about: Reads a value that has just been set until it shows
    takes: [id, value]
    steps:
      - poll: [{ run: read, with: { id: id } }]
        until: double(shown) == double(value)
        within: scan_cycle
        otherwise: continue
      # A last look, since the time may have run out between a reading and the next.
      - { if: double(shown) != double(value), run: read, with: { id: id } }
      - assert: double(shown) == double(value)
        expected: "{name_of(id)} to read {value}, as it was set"
  change_override:
    takes: [id, percent]
    steps:
      - { send: set_override, with: { id: id, value: string(percent) }, assert: reply.code == 0, expected: the code 0 }
      - { run: await_value, with: { id: id, value: string(percent) } }
  change_global:
    takes: [id, value]
    steps:
      - { send: set_global, with: { id: id, value: value }, assert: reply.code == 0, expected: the code 0 }
      - { run: await_value, with: { id: id, value: value } }
  mark_values:
    about: Gives the free global and both overrides values that are not 0, so that a reset would show
    steps:
      - { run: prove_steady, with: { ids: "[free_global]" } }
      - requirement: set-takes-effect
        do:
          - { run: change_global, with: { id: free_global, value: "'7.25'" } }
          - { run: change_override, with: { id: EXTRUDER_OVERRIDE, percent: -test_extruder_override } }
          - { run: change_override, with: { id: FEED_OVERRIDE, percent: -test_feed_override } }
  read_marks:
    about: The rules judge whether they have stayed
    steps:
      - { run: read_each, with: { ids: "[FEED_OVERRIDE, EXTRUDER_OVERRIDE, free_global]" } }
  let_it_scan:
    about: For a call that should change nothing, and so has no effect to wait for
    steps:
      - wait: scan_cycle * 0.25
  identify_run:
    about: Keeps the values that change when a program is loaded or rewound
    steps:
      - { send: get_value, with: { id: RUN_STATUS }, keep: { status: number } }
      - { send: get_value, with: { id: PROGRAM_NAME }, keep: { program: reply.value } }
  read_progress:
    about: Keeps the values that show how far the program has come
    steps:
      - { send: get_value, with: { id: RUN_STATUS }, keep: { status: number } }
      - { send: get_value, with: { id: LINE_NUMBER }, keep: { line: number } }
      - { send: get_value, with: { id: DWELL_LEFT }, keep: { dwell: number, dwell_read_at: request.time } }
  read_program:
    about: Keeps what describes the program, and the times that are left
    steps:
      - { send: get_value, with: { id: PROGRAM_NAME }, keep: { program: reply.value } }
      - { send: get_value, with: { id: TOTAL_TIME }, keep: { total_time: number } }
      - { send: get_value, with: { id: TIME_LEFT }, keep: { time_left: clock, read_at: reply.time } }
      - { send: get_value, with: { id: LAYER_TIME_LEFT }, keep: { layer_time_left: clock } }
      - { send: get_value, with: { id: LAYER }, keep: { layer: number } }
      - { send: get_value, with: { id: TOTAL_LAYERS }, keep: { total_layers: number } }
      - { send: get_value, with: { id: POSITIONS }, keep: { positions: reply.value } }
