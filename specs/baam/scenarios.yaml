# BAAM: the live tests.
format: 1

formulas:
  free_globals: "[first_free_global, free_global, last_free_global]"
  # A number that no program is likely to hold, and that tells which global it was written to.
  signature(id): string(-4000 - id) + '.23'
  envelope(operation, fields): >-
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
    + '<' + operation + ' xmlns="http://tempuri.org/">' + fields + '</' + operation + '></s:Body></s:Envelope>'
  dotnet_call(operation, fields): >-
    'POST ' + connection.path + ' HTTP/1.1\r\nContent-Type: text/xml; charset=utf-8\r\n'
    + 'SOAPAction: "http://tempuri.org/ICIBaamInterface/' + operation + '"\r\n'
    + 'Host: ' + connection.authority + '\r\nContent-Length: ' + string(size(envelope(operation, fields)))
    + '\r\nExpect: 100-continue\r\nAccept-Encoding: gzip, deflate\r\nConnection: Keep-Alive\r\n\r\n'
    + envelope(operation, fields)
  null_value: "'<commandValue i:nil=\"true\" xmlns:i=\"http://www.w3.org/2001/XMLSchema-instance\"/>'"

scenarios:
  status-values:
    title: Reading every status value
    about: GetValue 0 to 13
    steps:
      - { run: read_each, with: { ids: "range(FEED_OVERRIDE, LINE_NUMBER)" } }
  globals:
    title: Reading every global variable
    about: GetValue 100 to 199
    steps:
      - { run: read_each, with: { ids: "range(100, 199)" } }
  pieces-and-reconnect:
    title: Slow delivery and a new connection
    about: A call that arrives in pieces, one with a pause in it, and one on a new connection
    steps:
      - { send: get_value, with: { id: RUN_STATUS }, piece_size: 100 }
      - { send: get_value, with: { id: RUN_STATUS }, piece_size: 330, piece_pause: 300ms }
      - reconnect: true
      - { send: get_value, with: { id: RUN_STATUS } }
  dotnet-client:
    title: A call as the vendor's sample client makes it
    about: GetValue with the headers of a .NET client, which include Expect
    steps:
      - { send: get_value, with: { id: RUN_STATUS } }
      - send_raw: dotnet_call('GetValue', '<commandID>2</commandID>')
        expect: response
  long-connection:
    title: A long connection
    about: More than a thousand calls on one connection, or as many as endurance_time allows
    steps:
      - keep: { calls: 0 }
      - poll:
          - { run: read_each, with: { ids: "[FEED_OVERRIDE, RUN_STATUS, POSITIONS, LINE_NUMBER, 100]" }, keep: { calls: calls + 5 } }
        until: calls > 1030
        every: 0ms
        within: endurance_time
        otherwise: continue
  status-over-time:
    title: The status values over a few seconds
    about: Times count down, the program's name and totals stay, and the status says what the machine does
    steps:
      - run: read_progress
      - run: read_program
        keep:
          first_status: status
          first_line: line
          first_dwell: dwell
          same_line: true
          same_dwell: true
          dwell_rounds: 0
          first_program: program
          first_total_time: total_time
          first_time_left: time_left
          first_layer_time_left: layer_time_left
          first_layer: layer
          first_total_layers: total_layers
          first_positions: positions
          began_at: read_at
      # The rules judge the dwell. One that has just begun is watched until they can.
      - poll:
          - run: read_progress
            keep:
              dwell_rounds: "dwell > 0.0 ? dwell_rounds + 1 : 0"
              same_line: same_line && line == first_line
              same_dwell: same_dwell && dwell == first_dwell
        until: dwell_read_at - began_at > 2200ms && !between(dwell_rounds.orValue(0), 1, 6)
        every: 200ms
        within: 4s
        otherwise: continue
      - run: read_program
      - run: read_progress
        keep: { fall: first_time_left - time_left, layer_fall: first_layer_time_left - layer_time_left }
      - if: status == first_status && line != first_line && positions != first_positions
        requirement: progress-means-running
        assert: status == RUNNING
        expected: the status 3 (Running), since the line has gone from {first_line} to {line}
      - if: status == RUNNING && first_status == RUNNING && known(fall) && known(layer_fall) && known(layer)
        do:
          - requirement: program-facts-are-steady
            assert: >-
              program == first_program && total_time == first_total_time
              && total_layers == first_total_layers && layer >= first_layer
            expected: "{first_program}, of {first_total_time} s, at layer {first_layer} or later of {first_total_layers}"
          - if: first_dwell > 0.0
            requirement: dwell-counts-down
            assert: "!same_dwell"
            expected: a dwell that falls from {first_dwell} ms
          - if: layer != first_layer && known(line)
            requirement: line-follows-program
            assert: "!same_line || line != first_line"
            expected: another line than {first_line}, since the layer has gone from {first_layer} to {layer}
          # An estimate may be revised by any amount. One that rises with the clock is the time that has passed.
          - keep: { passed: seconds(read_at - began_at) + 1.0 }
          - requirement: times-count-down
            assert: "!between(-fall, 2.0, passed) && !(layer == first_layer && between(-layer_fall, 2.0, passed))"
            expected: times left that fall, from {first_time_left} s and {first_layer_time_left} s
          - if: time_left > 0.0 && layer_time_left > 0.0
            requirement: times-count-down
            assert: "!(fall == 0.0 && layer_fall >= 2.0) && !(layer == first_layer && layer_fall == 0.0 && fall >= 2.0)"
            expected: the times left in the program and in the layer to fall together
          # An HMI may revise its estimates only now and then.
          - if: fall == 0.0 && layer_fall == 0.0 && time_left > 0.0
            do:
              - poll: [{ run: read_program }]
                until: time_left != first_time_left
                every: 500ms
                within: estimate_wait
                otherwise: continue
              - run: read_progress
              - if: status == RUNNING && line != first_line && positions != first_positions
                requirement: times-count-down
                assert: time_left != first_time_left
                expected: a time left that falls from {first_time_left} s within {estimate_wait}, since the program runs on

  set-global:
    title: Setting a global variable
    about: A free global is set to negative, fractional, long and short numbers, and read back
    steps:
      - { run: prove_steady, with: { ids: "[free_global]" } }
      - for: text
        in: "['-3.23', '12345.5', '42', '42', '-0.75', '3.05', '1000', '0']"
        requirement: set-takes-effect
        do:
          - { run: change_global, with: { id: free_global, value: text } }
      - for: text
        in: "['1234567.89', '-5000000001']"
        requirement: global-keeps-many-digits
        do:
          - { run: change_global, with: { id: free_global, value: text } }
  set-globals-apart:
    title: Each global variable is its own
    about: The first, the last and one more free global are set, and no other global takes their values
    steps:
      - { run: prove_steady, with: { ids: free_globals }, keep: { stray: 0 } }
      - for: id
        in: free_globals
        requirement: set-takes-effect
        do:
          - { run: change_global, with: { id: id, value: signature(id) } }
      # The program may write the others meanwhile, so only a signature in the wrong place counts.
      - for: id
        in: range(100, 199)
        requirement: global-changes-no-other
        do:
          - { run: read, with: { id: id } }
          - keep: { stray: "free_globals.exists(free, free != id && double(shown) == double(signature(free))) ? id : 0" }
          - assert: stray == 0
            expected: global {id} to keep its value, and not to read {shown}
    cleanup:
      - assert: stray.orValue(0) == 0
        advice: global {stray} was overwritten by the device when another one was set
  set-global-quickly:
    title: Setting a global variable many times
    about: Three hundred SetValues without a pause, of which the last must hold
    steps:
      - { run: prove_steady, with: { ids: "[free_global]" }, keep: { count: 0 } }
      - requirement: set-takes-effect
        do:
          - poll:
              - send: set_global
                with: { id: free_global, value: string(count + 1001) }
                assert: reply.code == 0
                expected: the code 0
                keep: { count: count + 1 }
            until: count == 300
            every: 0ms
            within: endurance_time * 0.25
            otherwise: continue
          - { run: await_value, with: { id: free_global, value: string(count + 1000) } }
  set-global-to-text:
    title: A global variable refuses text
    about: Text that is no number is refused, and the global stays as it was
    steps:
      - { run: prove_steady, with: { ids: "[free_global]" } }
      - { run: change_global, with: { id: free_global, value: "'7.25'" }, requirement: set-takes-effect }
      - for: text
        in: "['abc', '12abc', '']"
        do:
          - { send: set_global, with: { id: free_global, value: text }, expect: response }
          - run: let_it_scan
          - { run: read, with: { id: free_global } }

  set-overrides:
    title: Setting the overrides
    about: Each override is set with both signs and to 0, and the other one stays as it is
    steps:
      - requirement: set-takes-effect
        do:
          # Slower comes first, and nothing follows unless it reads back.
          - { run: change_override, with: { id: FEED_OVERRIDE, percent: -test_feed_override } }
          - for: percent
            in: "[-test_extruder_override, test_extruder_override, test_extruder_override, 0, -test_extruder_override]"
            do:
              - { run: change_override, with: { id: EXTRUDER_OVERRIDE, percent: percent } }
              - { run: read, with: { id: FEED_OVERRIDE } }
          - for: percent
            in: "[test_feed_override, test_feed_override, 0]"
            do:
              - { run: change_override, with: { id: FEED_OVERRIDE, percent: percent } }
              - { run: read, with: { id: EXTRUDER_OVERRIDE } }
  override-range:
    title: The largest and the lowest override
    about: Each override is set to the ends of what the bench allows, once a small value has read back
    steps:
      - for: id
        in: "[FEED_OVERRIDE, EXTRUDER_OVERRIDE]"
        do:
          - { run: change_override, with: { id: id, percent: -1 }, requirement: set-takes-effect }
          - for: percent
            in: "[lowest_override, largest_override, 1]"
            requirement: override-takes-any-integer
            do:
              - { run: change_override, with: { id: id, percent: percent } }
          # While it is not 0, a refusal that resets it would show.
          - { send: set_override, with: { id: id, value: "'abc'" }, expect: response }
          - run: let_it_scan
          - { run: read, with: { id: id } }
  values-stay:
    title: Values stay as they were set
    about: The overrides and a global outlast each other's changes, every read, a pause and a new connection
    steps:
      - run: mark_values
      - { run: read_each, with: { ids: "range(RUN_STATUS, LINE_NUMBER)" } }
      - run: read_marks
      - { run: prove_steady, with: { ids: "[first_free_global]" } }
      - { run: change_global, with: { id: first_free_global, value: "'3'" }, requirement: set-takes-effect }
      - run: read_marks
      - { run: change_override, with: { id: FEED_OVERRIDE, percent: test_feed_override }, requirement: set-takes-effect }
      - wait: idle_time
      - run: read_marks
      - reconnect: true
      - wait: scan_cycle
      - run: read_marks
      - { run: read, with: { id: first_free_global } }
  set-invalid:
    title: Invalid values and ids are refused
    about: An override refuses what is no integer and stays as it was, and ids that cannot be set are refused
    steps:
      - for: id
        in: "[FEED_OVERRIDE, EXTRUDER_OVERRIDE]"
        do:
          - { run: read, with: { id: id } }
          - for: text
            in: "['abc', '-1.5', '']"
            do:
              - { send: set_override, with: { id: id, value: text }, expect: response }
          - run: let_it_scan
          - { run: read, with: { id: id } }
      # A device whose range of globals is off by one would overwrite these.
      - if: may_set_99_and_200
        do:
          - { send: set_value, with: { id: 99, value: "'0'" }, expect: response }
          - { send: set_value, with: { id: 200, value: "'0'" }, expect: response }
      # If the device does take it, the mode is set to what it is.
      - { run: read, with: { id: CNC_MODE } }
      - { send: set_value, with: { id: CNC_MODE, value: shown }, expect: response }

  continue-in-dwell:
    title: Continue ends a dwell
    about: Waits for a G104 dwell, presses Continue, and sees the dwell end early
    needs: may_continue && dwells_are_g104
    steps:
      - poll: [{ run: read_progress }]
        until: status != RUNNING || dwell > 1200.0 * seconds(scan_cycle)
        every: 50ms
        within: dwell_wait
        otherwise: continue
      - if: status == RUNNING && dwell > 1200.0 * seconds(scan_cycle)
        requirement: continue-ends-dwell
        do:
          - { send: press_continue, keep: { first_dwell: dwell, first_line: line, first_read_at: dwell_read_at } }
          - poll:
              - run: read_progress
                keep: { unskipped: first_dwell - 1000.0 * seconds(dwell_read_at - first_read_at) }
              # The program may have reached its next dwell already.
              - keep: { skipped: "dwell == 0.0 || dwell > first_dwell || line != first_line && !near(dwell, unskipped, 100.0)" }
            until: skipped
            within: scan_cycle
            otherwise: continue
          - if: unskipped > 0.0
            assert: skipped
            expected: the dwell of {first_dwell} ms to end within {scan_cycle} of Continue
  continue:
    title: Continue, whatever its value
    about: Continue is accepted with any value, and outside a dwell it leaves the program alone
    needs: may_continue
    steps:
      - { run: read_progress, keep: { first_status: status, jumps: 0 } }
      - for: text
        in: "['', '1', 'abc', '0']"
        do:
          # A line that changes at every press, and never in as long a time without one, is pushed on by it.
          - { run: read, with: { id: LINE_NUMBER }, keep: { line: double(shown) } }
          - { run: read, with: { id: DWELL_LEFT }, keep: { dwell: double(shown) } }
          - { run: read, with: { id: LINE_NUMBER }, keep: { was_steady: double(shown) == line && dwell == 0.0 } }
          - { send: press_continue, with: { value: text } }
          - { run: read, with: { id: LINE_NUMBER } }
          - { if: was_steady && double(shown) != line, keep: { jumps: jumps + 1 } }
      # A running program may have kept step with the presses. Then it goes on in rounds as long that have none.
      - if: jumps >= 3
        do:
          - keep: { line: double(shown), own_steps: 0 }
          - for: round
            in: range(1, 4)
            do:
              - wait: 10ms
              - { for: reading, in: "range(1, 5)", do: [{ run: read, with: { id: LINE_NUMBER } }] }
              - { if: double(shown) != line, keep: { line: double(shown), own_steps: own_steps + 1 } }
          - { if: own_steps >= 2, keep: { jumps: 0 } }
      # This is how a .NET client sends null.
      - send_raw: dotnet_call('SetValue', '<commandID>2</commandID>' + null_value)
        expect: response
      - run: let_it_scan
      - run: read_progress
        requirement: continue-does-nothing-else
        assert: (status == first_status || first_status == RUNNING && status == FINISHED) && jumps < 3
        expected: the status to stay {first_status}, and the line not to jump when Continue is pressed
  continue-keeps-values:
    title: Continue leaves other values alone
    about: The overrides and a global are the same after Continue
    needs: may_continue
    steps:
      - run: mark_values
      - send: press_continue
      - run: let_it_scan
      - run: read_marks
