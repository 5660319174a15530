# MPiec: the live tests.
format: 1

scenarios:
  status:
    about: Listens to the status for a second and a half
    steps:
      - { receive: datagram, until: connection.age >= 1500ms, within: first_status_budget + status_budget + 1500ms }
  reconnect:
    about: The status resumes on a new connection
    steps:
      - { receive: datagram, within: first_status_budget }
      - reconnect: true
      - { receive: datagram, until: connection.age >= 200ms, within: first_status_budget + status_budget }
  send-string:
    about: One block, as SendData sends it
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: "test_block + '\\r\\n' + test_block + '\\r\\n'" }
          - stream: program
          - &started { receive: status, until: known(state.progress_at), within: progress_wait }
          - &ended
            receive: status
            until: message.byte_offset >= last_line(program) || message.time - state.progress_at > idle_time
            within: program_wait
  send-file:
    about: The test program, as SendFile sends it
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: test_program }
          - stream: program
          - *started
          - *ended
  pause-and-resume:
    about: The test program with a pause half-way, in the middle of a block
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: test_program, cut: size(test_program) / 2 }
          - stream: test_program.substring(0, cut)
          - *started
          - wait: 300ms
          - stream: test_program.substring(cut, size(test_program))
          - *ended
  cancel-and-resume-from-offset:
    about: The test program is cancelled half-way, and resumed from ByteOffset on a new connection
    steps:
      - requirement: valid-gcode-runs
        do:
          - reconnect: true
          - keep: { program: "test_program.substring(0, last_line(test_program.substring(0, size(test_program) / 2)))" }
          - stream: program
          - *started
          - *ended
          # Resuming in the middle of a block could make another move of it, so then its start is taken.
          - receive: status
            within: status_budget
            keep: { offset: "starts_frame(message.byte_offset) ? message.byte_offset : last_line(program.substring(0, message.byte_offset))" }
          - { if: "!known(offset)", inconclusive: "ByteOffset is not in the program, so it cannot be resumed." }
          - reconnect: true
          - keep: { program: "test_program.substring(offset, size(test_program))" }
          - stream: program
          - *started
          - *ended
