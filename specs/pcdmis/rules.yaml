# PC-DMIS: how the device must speak.
format: 1

remarks:
  - { on: error, say: "The device reported an error: EF{message.line}" }

requirements:
  reply-ends-in-cr:
    about: Every reply ends in one CR, with no LF.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol
    check: [framing, filler]
  ch-reply:
    about: CH gives CR or CRPH9, and nothing else.
    level: must
    side: device
    source: Command CH
    check: message
    on: ready
  position-format:
    about: A position is CLX<x>Y<y>Z<z>, with decimal points and no blanks.
    level: must
    side: device
    source: Commands PG, MH and MM
    check: message
    on: position
  reply-of-documented-kind:
    about: Each command gets its documented reply or EF<text>, and no echo.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol
    check: [reply, message]
  one-reply-per-command:
    about: Each command gets exactly one reply, and only an EF comes unasked.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol; Error Notification
    check: [answered, solicited]
  mp-acknowledged-at-once:
    about: MP is acknowledged at once, not when the move ends.
    level: must
    side: device
    origin: budget
    source: Command MP, with the setting move_ack_budget
    check: deadline
    on: move
    hint: The device may be waiting for the move to end.
  reply-in-time:
    about: Each command is answered within its time budget.
    level: must
    side: device
    origin: budget
    source: The settings reply_budget, dialog_budget and motion_budget
    check: deadline
    hint: PC-DMIS may be showing a dialog, or have no part program open.
  ch-reports-head:
    about: CH tells whether an indexing head is fitted.
    level: must
    side: device
    source: Command CH
    on: allocate
    when: is(reply, ready)
    assert: (reply.head != '') == has_head
    expected: "{has_head ? 'CRPH9' : 'CR'}, since has_head is {has_head}"
  command-succeeds:
    about: A valid command on a ready machine is carried out.
    level: must
    side: device
    source: Error Notification
    check: scenario
  lower-case-is-accepted:
    about: Commands are accepted in lower case, in their data too.
    level: should
    side: device
    source: Subset of Valisys Commands for Simple Testing Purposes
    check: live
  typed-command-is-understood:
    about: A command that arrives byte by byte, or with a pause in it, is understood.
    level: should
    side: device
    source: Methods for Testing the Setup/Configuration
    check: live
  telnet-line-ends-are-accepted:
    about: The LF or NUL that a Telnet client sends after CR does no harm.
    level: should
    side: device
    origin: inferred
    source: Methods for Testing the Setup/Configuration
    check: live
  commands-may-arrive-together:
    about: Commands that arrive in one piece are each carried out, in order.
    level: should
    side: device
    origin: inferred
    source: Details of Valisys Command / Response Protocol
    check: live
  long-job-is-served:
    about: A job of many hundred commands is served to its end.
    level: must
    side: device
    source: Details of Valisys Command / Response Protocol
    check: live
  job-outlasts-a-pause:
    about: A job lasts until CF, however long the host stays silent.
    level: must
    side: device
    source: Methods for Testing the Setup/Configuration, note 2
    check: live
  unknown-command-gets-ef:
    about: An unknown command gets an EF, and the next command still works.
    level: should
    side: device
    origin: inferred
    source: Error Notification
    check: live
  ch-works-again:
    about: CH works again after CF, and after a reconnect.
    level: should
    side: device
    origin: inferred
    source: Commands CH and CF
    check: live
