# PC-DMIS: the live tests that move nothing.
format: 1

groups:
  print_text:
    about: PR, then a PG that is answered only when all of the text has been dealt with
    takes: [text]
    steps:
      - keep: { errors: state.errors }
      - send: print_to_screen
        with: { line: text }
        expect: [ack, error]
        tolerate: error
        keep: { printed_text: acknowledged, errors: "acknowledged ? errors : errors + 1" }
      - send: read_position
      - requirement: text-is-one-command
        assert: state.errors == errors
        expected: one reply to a PR of {size(text)} characters, and no EF after it

  offer_text:
    about: A PR that a good device need not take
    takes: [text]
    steps:
      - { send: print_to_screen, with: { line: text }, expect: [ack, error], assert: carried_out }

# A step for a `should` expects an EF too, so that a refusal is a warning and no alarm.
scenarios:
  allocate-and-release:
    title: Starting and ending a job
    about: CH and CF
    steps:
      - run: begin
      - send: release
  position-in-both-units:
    title: The position in millimetres and in inches
    about: PG after SHMETRIC and after SHINCH
    steps:
      - run: begin
      - run: prove_units
  lower-case:
    title: Commands in lower case
    about: SH, PG, CF and CH in lower case, and the effect of SH
    steps:
      - run: begin
      - requirement: lower-case-is-accepted
        do:
          - { send_raw: '"shinch\r"', expect: [ack, error], assert: carried_out }
          - { send_raw: '"pg\r"', expect: [position, error], assert: carried_out }
          - { send_raw: '"shmetric\r"', expect: [ack, error], assert: carried_out }
          - { send_raw: '"pg\r"', expect: [position, error], assert: carried_out }
          - { send_raw: '"cf\r"', expect: [ack, error], assert: carried_out }
          - { send_raw: '"ch\r"', expect: [ready, error], keep: { is_taken: carried_out } }
          # A device may refuse any CH after CF, which is another recommendation.
          - { if: "!is_taken", send: allocate, expect: [ready, error], assert: "!carried_out", expected: ch to be taken as CH is }
  byte-by-byte:
    title: Commands typed at a terminal
    about: Commands that arrive one byte at a time
    steps:
      - run: begin
      - requirement: typed-command-is-understood
        do:
          - { send: host_units, with: { units: METRIC }, piece_size: 1, expect: [ack, error], assert: carried_out }
          - { send: read_position, piece_size: 1, expect: [position, error], assert: carried_out }
  commands-together:
    title: Several commands at once
    about: Four commands in one piece, each with its effect
    steps:
      - run: begin
      - requirement: commands-may-arrive-together
        together:
          - { send: host_units, with: { units: INCH }, expect: [ack, error], assert: carried_out }
          - { send: read_position, expect: [position, error], assert: carried_out }
          - { send: host_units, with: { units: METRIC }, expect: [ack, error], assert: carried_out }
          - { send: read_position, expect: [position, error], assert: carried_out }
  pause:
    title: A long pause
    about: The job, and a command that is half typed, outlast idle_time without a byte
    steps:
      - run: begin
      - send: host_units
        with: { units: INCH }
        piece_size: 5
        piece_pause: idle_time
        expect: [ack, error]
        keep: { understood: carried_out }
        requirement: job-outlasts-a-pause
      - { send: read_position, requirement: job-outlasts-a-pause }
      - { assert: understood, expected: CS after a pause within SHINCH, requirement: typed-command-is-understood }
  long-job:
    title: A long job
    about: More than a thousand commands in one job, or as many as endurance_time allows
    steps:
      - run: begin
      - { run: inch, keep: { commands: 0 } }
      - { run: locate, requirement: long-job-is-served }
      - requirement: long-job-is-served
        poll:
          - { for: round, in: "range(1, 5)", do: [{ send: read_position }], keep: { commands: commands + 5 } }
        # At a few commands a second, no count is reached that could show anything.
        until: commands > 1030 || lag * 30.0 > endurance_time
        every: 0ms
        within: endurance_time
        otherwise: continue
  machine-units:
    title: The machine's own units
    about: SC is acknowledged and changes nothing, in either of the host's units
    steps:
      - run: stand_ready
      - keep: { before: here }
      - requirement: sc-changes-nothing
        do:
          - { send: machine_units, with: { units: INCH } }
          - { run: locate, assert: "near(here, before, slack)", expected: "{before} mm, as before SC" }
          - run: inch
          - send: read_position
          - { send: machine_units, with: { units: METRIC } }
          - { run: locate, assert: "near(here, before, slack)", expected: "{before} mm, as before SC" }
      - { send_raw: '"scmetric\r"', expect: [ack, error], assert: carried_out, requirement: lower-case-is-accepted }
  print:
    title: Messages to the screen and the printer
    about: PR and LP, with texts that are long, empty, not ASCII, or look like a command
    steps:
      - run: begin
      - run: inch
      - send: read_position
      - requirement: text-is-one-command
        do:
          - { send: print_to_screen, with: { line: "'wiregauge test: PG SHMETRIC 100%s'" } }
          - { send: print_to_printer, with: { line: "'wiregauge test ' + repeat('.', 60)" } }
      # Wherever a faulty device cuts these, dots are no command.
      - { run: print_text, with: { text: "repeat('.', 300)" } }
      - requirement: any-text-is-accepted
        do:
          - { if: "!printed_text", run: offer_text, with: { text: "repeat('.', 200)" } }
          - { run: offer_text, with: { text: "''" } }
          - { run: offer_text, with: { text: "'wiregauge: 20 °C, Maß'" } }
          - { send: print_to_printer, with: { line: "repeat('.', 200)" }, expect: [ack, error], assert: carried_out }
          - send: read_position
      - { send_raw: '"prwiregauge\r"', expect: [ack, error], assert: carried_out, requirement: lower-case-is-accepted }
  unknown-command:
    title: An unknown command
    about: A command that PC-DMIS does not know gets an EF, and changes nothing
    steps:
      - run: begin
      - run: inch
      - send: read_position
      - { send_raw: '"ZZ\r"', expect: error, within: reply_budget, requirement: unknown-command-gets-ef }
      - { send: read_position, expect: [position, error], assert: carried_out, requirement: unknown-command-gets-ef }
  telnet:
    title: The line ends of a Telnet client
    about: Commands that follow CR LF and CR NUL
    steps:
      - run: begin
      # A device may take the LF for an empty command and answer it with an EF. The waits let that come.
      - requirement: telnet-line-ends-are-accepted
        do:
          - { send_raw: '"SHMETRIC\r\n"', expect: ack, tolerate: error, keep: { errors: state.errors } }
          - wait: 50ms
          - { send_raw: '"PG\r\x00"', expect: [position, error], tolerate: error }
          - wait: 50ms
          # This takes the NUL out of the way, so it is sent whatever has happened.
          - { send: read_position, expect: [position, error] }
          - { assert: state.errors == errors, expected: no EF after CR LF or CR NUL }
  empty-sequences:
    title: Sequences without a move
    about: BI and EI many times over, and the units on each side of them
    steps:
      - run: begin
      - for: units
        in: "['INCH', 'METRIC']"
        requirement: sequences-repeat
        do:
          - { send: host_units, with: { units: units } }
          - send: read_position
          - send: begin_sequence
          - send: read_position
          - send: end_sequence
          - send: read_position
      - keep: { sequences: 2 }
      - requirement: sequences-repeat
        poll:
          - send: begin_sequence
          - { send: end_sequence, keep: { sequences: sequences + 1 } }
        until: sequences >= 40
        every: 0ms
        within: 1s
        otherwise: continue
      - { run: in_lower_case, with: { line: "'bi'" } }
      - { run: in_lower_case, with: { line: "'ei'" } }
