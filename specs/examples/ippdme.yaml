# I++ DME, the interface between measuring software and a CMM: an example of several replies to a command.
#   00002 Get(X())     is answered by     00002 &     00002 # X(1.5)     00002 %
# It knows sessions, Get, GoTo, PtMeas and the error state. Any other command is paired, timed and held to
# the same rules of session and error state, and counts as motion.
format: 1
name: ippdme
title: I++ DME
document: I++ DME Specification 1.4, as NIST's I++ DME test suite 3.0 reads it
notice: A server takes one client, and StartSession resets its settings, so end the measuring software first.
unreachable:
  hint: Is the I++ server running, and has the measuring software let go of it?

params:
  acknowledge_budget: { default: 5s, about: "Longest wait for the acknowledgement, once a command's turn has come" }
  reply_budget: { default: 15s, about: Longest wait for the completion of a command that moves nothing }
  move_budget: { default: 10min, about: Longest wait for the completion of any other command }
  position_tolerance: { default: 0.1, about: "How far the position may be from the last GoTo's target, in mm" }
  target_x: { type: number, about: "A point that can be reached in a straight line from anywhere, in mm" }
  target_y: { type: number, about: Its Y }
  target_z: { type: number, about: Its Z }
  touch: { type: text, about: "The arguments of a PtMeas that can start from there, such as X(10), Y(20), Z(5), IJK(0,0,1)" }

transport:
  port: 1294
framing:
  delimiter: "\r\n"
  also_ends: "\n"

formulas:
  "axis_x(text)": double(extract(text, r'(?:^|[ ,(])X *\( *([^ )]+) *\)'))
  "axis_y(text)": double(extract(text, r'(?:^|[ ,(])Y *\( *([^ )]+) *\)'))
  "axis_z(text)": double(extract(text, r'(?:^|[ ,(])Z *\( *([^ )]+) *\)'))
  next_tag: substring(string(100000 + connection.sequence), 1)
  next_event_tag: "'E' + substring(string(10001 + connection.sequence % 9999), 1)"

messages:
  host_line: { from: host, abstract: true, text: "{tag:text} {call:text}" }
  command:
    extends: host_line
    when: tag.matches(r'^[0-9E][0-9]{4}$') && printable(call) && call.matches(r'^ *[A-Za-z]\w* *\(.*\) *$')
    instances:
      method: extract(call, r'^ *(\w+)')
      is_event: tag.startsWith('E')
    defaults: { tag: next_tag }
    acknowledgement: { replies: acknowledged, within: acknowledge_budget }
    partial_replies: { replies: [data, error] }
    replies: completed
    within: move_budget
  start_session:
    extends: command
    match: { method: StartSession }
    defaults: { call: "'StartSession()'" }
    within: reply_budget
    effect: write
  end_session:
    extends: command
    match: { method: EndSession }
    defaults: { call: "'EndSession()'" }
    effect: write
  clear_all_errors:
    extends: command
    match: { method: ClearAllErrors }
    defaults: { call: "'ClearAllErrors()'" }
    effect: write
  get: { extends: command, match: { method: Get }, within: reply_budget, effect: read }
  is_homed:
    extends: command
    match: { method: IsHomed }
    defaults: { call: "'IsHomed()'" }
    within: reply_budget
    effect: read
  get_error_status:
    extends: command
    match: { method: GetErrStatusE }
    defaults: { call: "'GetErrStatusE()'", tag: next_event_tag }
    within: reply_budget
    effect: read
  get_extended_status:
    extends: command
    match: { method: GetXtdErrStatus }
    defaults: { call: "'GetXtdErrStatus()'" }
    within: reply_budget
    effect: read
  go_to:
    extends: command
    match: { method: GoTo }
    instances: { x: axis_x(call), y: axis_y(call), z: axis_z(call) }
    partial_replies: { replies: error }
  measure_point: { extends: command, match: { method: PtMeas } }
  abort:
    extends: command
    match: { method: AbortE }
    defaults: { call: "'AbortE()'", tag: next_event_tag }
  # A daemon goes on sending data with the tag of the command that started it.
  start_daemon: { extends: command, when: "is_event && method.startsWith('On')" }
  stop_daemon: { extends: command, match: { method: StopDaemon } }
  stop_all_daemons: { extends: command, match: { method: StopAllDaemons } }

  server_line: { from: device, abstract: true, text: "{tag:text} {rest:text}" }
  response: { extends: server_line, abstract: true, when: "tag.matches(r'^[0-9E][0-9]{4}$')" }
  acknowledged: { extends: response, text: "&" }
  completed: { extends: response, text: "%" }
  data:
    extends: response
    text: "# {items:text}"
    instances: { x: axis_x(items), y: axis_y(items), z: axis_z(items) }
  error:
    extends: response
    when: rest.matches(r'^! +Error *\( *[0-9] *, *[0-9]{4} *, *".*" *, *".*" *\) *$')
    instances:
      severity: int(extract(rest, r'\( *([0-9])'))
      number: int(extract(rest, r', *([0-9]{4})'))
    failure: true
  # The server's own events have the tag E0000.
  event_data: { extends: data, when: "tag.startsWith('E')", unsolicited: true }
  event_error: { extends: error, when: "tag.startsWith('E')", unsolicited: true }
  # Below the severity 2, the command is still carried out.
  warning: { extends: error, when: severity < 2, failure: false }

pairing:
  key: tag
  queued: true

recognise: [start_session, end_session, get, go_to, measure_point, acknowledged, completed]

conditions:
  is_complete: is(reply, completed)
  succeeded: is_complete && !state.refused
  needs_session: "!is(request, start_session) && !is(request, end_session)"
  needs_readiness: needs_session && !request.is_event && !is(request, clear_all_errors) && !is(request, get_extended_status)
  "is_near(read, target)": "!known(read) || !known(target) || near(read, target, position_tolerance)"

state:
  in_session: { type: bool, initial: false }
  readiness: { one_of: [ready, erred, aborted] }
  daemons: { type: text, initial: "''", about: The tags of the daemons that may be running }
  has_lock: { type: bool, initial: false, about: "An axis may be locked, and then stays behind without an error" }
  went_x: { type: number, about: Where the last GoTo went }
  went_y: { type: number }
  went_z: { type: number }
  # Of each command that is under way:
  refused: { type: bool, per: request.tag, about: It got an error of the severity 2 or more }
  has_data: { type: bool, per: request.tag }
  sent_in_error: { type: bool, per: request.tag, about: The server was not ready when it was sent }

updates:
  - { on: command, set: { refused: false, has_data: false, sent_in_error: state.readiness != ready } }
  - { on: command, when: "is(reply, data)", set: { has_data: true } }
  - { on: command, when: "is(reply, error) && reply.severity >= 2", set: { refused: true } }
  - { on: error, when: reply.severity >= 2, set: { readiness: erred, went_x: null, went_y: null, went_z: null } }
  - { on: start_session, when: succeeded, set: { in_session: true, readiness: ready, daemons: "''" } }
  - { on: end_session, when: succeeded, set: { in_session: false, readiness: null, daemons: "''" } }
  - { on: clear_all_errors, when: succeeded, set: { readiness: ready } }
  - { on: abort, when: succeeded, set: { readiness: aborted } }
  - { on: start_daemon, when: succeeded, set: { daemons: state.daemons + request.tag } }
  - on: stop_daemon
    when: succeeded
    set: { daemons: "replace(state.daemons, extract(request.call, r'(E[0-9]{4})'), '')" }
  - { on: stop_all_daemons, when: succeeded, set: { daemons: "''" } }
  # Any other command may move the machine, or change the tool or the coordinate system.
  - on: command
    when: is_complete && !is(request, get) && !is(request, go_to)
    set: { went_x: null, went_y: null, went_z: null }
  # So may the operator, of which the server tells in an event of its own.
  - { on: event_data, when: "reply.tag == 'E0000'", set: { went_x: null, went_y: null, went_z: null } }
  - { on: command, when: "succeeded && request.method.startsWith('Lock')", set: { has_lock: true } }
  - { on: go_to, when: "succeeded && !state.has_lock", set: { went_x: request.x, went_y: request.y, went_z: request.z } }

remarks:
  - { on: error, say: "The server reported the error {reply.number}, of the severity {reply.severity}." }

requirements:
  lines-are-well-formed:
    about: Each line is a tag, a blank and an acknowledgement, data, an error or a completion, and ends in CR LF.
    level: must
    side: device
    source: Protocol syntax
    check: [framing, message]
  acknowledgement-comes-first:
    about: A command gets one acknowledgement, then its data or errors, then its completion.
    level: must
    side: device
    source: Transactions
    check: reply
  tags-are-copied:
    about: Each response has the tag of a command that is not yet complete, and each command is completed.
    level: must
    side: device
    source: Tags; Transactions
    check: [answered, solicited]
  responses-in-time:
    about: A command is acknowledged and completed within the time budgets.
    level: must
    side: device
    origin: budget
    source: acknowledge_budget, reply_budget, move_budget
    check: deadline
  events-have-a-daemon:
    about: After its completion, only a daemon that has not been stopped sends data or errors with a command's tag.
    level: must
    side: device
    source: Events; StopDaemon; StopAllDaemons
    on: [event_data, event_error]
    when: "!known(request.tag)"
    assert: reply.tag == 'E0000' || state.daemons.contains(reply.tag)
    expected: nothing more with the tag {reply.tag}
  commands-need-a-session:
    about: Outside a session, every command but StartSession and EndSession gets an error.
    level: must
    side: device
    source: StartSession; EndSession
    on: command
    when: is_complete && needs_session && !state.in_session
    assert: state.refused
    expected: an error before the completion
  one-session-at-a-time:
    about: A StartSession within a session gets an error.
    level: should
    side: device
    origin: inferred
    source: StartSession
    on: start_session
    when: is_complete && state.in_session
    assert: state.refused
    expected: an error before the completion
  errors-need-clearing:
    about: After AbortE, or an error of the severity 2 or more, commands get an error until ClearAllErrors.
    level: must
    side: device
    source: Errors; AbortE; ClearAllErrors
    on: command
    when: is_complete && needs_readiness && state.sent_in_error && state.readiness != ready
    assert: state.refused
    expected: an error before the completion
  error-status-is-reported:
    about: GetErrStatusE gives ErrStatus(1) until an error has been cleared.
    level: should
    side: device
    origin: inferred
    source: GetErrStatusE
    on: get_error_status
    when: is(reply, data) && state.sent_in_error && state.readiness == erred
    assert: reply.items.matches(r'^ *ErrStatus *\( *1 *\)')
    expected: ErrStatus(1)
  get-gives-what-was-asked:
    about: Get gives a number for each axis that it asks for.
    level: must
    side: device
    source: Get
    on: get
    when: is(reply, data)
    assert: >-
      (known(reply.x) || !request.call.matches(r'[ ,(]X *\('))
      && (known(reply.y) || !request.call.matches(r'[ ,(]Y *\('))
      && (known(reply.z) || !request.call.matches(r'[ ,(]Z *\('))
    expected: a number for each axis in {request.call}
  results-are-sent:
    about: Get and PtMeas send their data before they are completed, unless they get an error.
    level: must
    side: device
    source: Get; PtMeas
    on: [get, measure_point]
    when: succeeded
    assert: state.has_data
    expected: data before the completion
  go-to-arrives:
    about: After a GoTo, Get gives its target.
    level: must
    side: device
    source: GoTo
    on: get
    when: is(reply, data) && (known(state.went_x) || known(state.went_y) || known(state.went_z))
    assert: is_near(reply.x, state.went_x) && is_near(reply.y, state.went_y) && is_near(reply.z, state.went_z)
    expected: the last GoTo's target, within {position_tolerance} mm
  commands-succeed:
    about: In a live test, a valid command gets no error, and an invalid one does.
    level: must
    side: device
    source: The description of each command
    check: scenario
  host-lines-are-well-formed:
    about: Each line is a tag, a blank and a command with its brackets, and ends in CR LF.
    level: must
    side: host
    source: Protocol syntax
    check: [framing, message]

cleanup:
  - undo: the session
    after: start_session
    unless: end_session
    steps: [{ send: clear_all_errors }, { send: end_session }]

groups:
  go_to_target:
    about: Starts a session, and moves to the profile's point
    steps:
      - send: start_session
      - { send: is_homed, keep: { homed: "reply.items.contains('(1)')" } }
      - { if: "!homed.orValue(false)", inconclusive: The machine is not homed. }
      - send: go_to
        with: { call: "'GoTo(X(' + fixed(target_x, 4) + '), Y(' + fixed(target_y, 4) + '), Z(' + fixed(target_z, 4) + '))'" }

scenarios:
  position:
    about: A session in which the position is read
    steps:
      - send: start_session
      - { send: get, with: { call: "'Get(X(), Y(), Z())'" } }
      - { send: get, with: { call: "'Get(Z())'" } }
  error-state:
    about: An error holds up every command until it is cleared
    steps:
      - send: start_session
      - { send: get, with: { call: "'Get(NoSuchAxis())'" }, expect: error }
      - { send: get, with: { call: "'Get(X())'" }, expect: error }
      - send: get_error_status
      - send: clear_all_errors
      - { send: get, with: { call: "'Get(X())'" } }
  go-to:
    about: GoTo, read back
    steps:
      - run: go_to_target
      - { send: get, with: { call: "'Get(X(), Y(), Z())'" } }
  measure-point:
    about: PtMeas
    steps:
      - run: go_to_target
      - { send: measure_point, with: { call: "'PtMeas(' + touch + ')'" } }
