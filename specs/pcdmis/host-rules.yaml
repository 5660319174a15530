# PC-DMIS: what the host must do.
format: 1

requirements:
  host-commands-are-known:
    about: The host sends only known, well-formed commands, each ended by CR.
    level: must
    side: host
    source: Details of Valisys Command / Response Protocol
    check: [framing, message]
  host-sends-ch-first:
    about: The host begins with CH.
    level: must
    side: host
    source: General use notes
    on: command
    assert: state.allocated || is(message, allocate)
    expected: CH before any other command
  host-sends-sh-first:
    about: SH comes before any command with a position or a distance.
    level: should
    side: host
    source: Command SH
    on: [move, measure, search_distance]
    when: state.allocated
    assert: state.units_sent
  host-no-manual-hit-in-sequence:
    about: The host sends no MH between BI and EI.
    level: should
    side: host
    source: Command BI
    on: manual_hit
    assert: "!state.in_sequence"
  host-sends-cf-last:
    about: The host sends CF before it closes the connection.
    level: should
    side: host
    source: General use notes
    on: closed
    when: "!state.refused.orValue(false)"
    assert: "!state.allocated"
  host-uses-upper-case:
    about: The host sends commands in upper case.
    level: should
    side: host
    source: Subset of Valisys Commands for Simple Testing Purposes
    on: command
    assert: message.exact_case
  host-sends-nothing-after-cr:
    about: The host sends nothing between a CR and its next command.
    level: should
    side: host
    source: Details of Valisys Command / Response Protocol
    check: filler
    hint: Telnet clients add a LF or a NUL, and option bytes.
