# Frozen: the keys of format 1 for named words, timing, safety, groups, exploring and replay.
format: 1
name: frozen-behaviour
transport: { port: 7001, one_connection_per_host: true }
framing: { delimiter: "\n" }
params:
  highest: { default: 100.0 }
constants: { LOWEST: 0.0 }
formulas: { halved(x): x / 2.0 }
conditions: { succeeded: "is(reply, ok)" }
messages:
  get: { from: host, vendor_name: GET, text: "GET {axis:integer}", effect: read, replies: [value, error], within: 1s }
  move: { from: host, text: "MOVE {axis:integer} {to:number}", effect: motion, replies: [ok, error], within: 1s }
  units: { from: host, text: "UNITS {unit:MM|IN}", effect: write, replies: ok, within: 1s }
  bye: { from: host, text: BYE, effect: read, replies: ok, within: 1s }
  ok: { from: device, text: OK }
  value: { from: device, text: "AT {position:number}" }
  error: { from: device, text: "ERROR {words:text}", failure: true }
  status: { from: device, text: "STATUS {room:integer} {running:integer}", unsolicited: true }
state:
  phase: { one_of: [idle, sent], per: request.axis, initial: idle }
updates:
  - { on: move, when: succeeded, set: { phase: sent } }
requirements:
  move-is-checked: { level: should, side: host, source: Plan, on: move, followed_by: get, within: 1s, keep: { axis: request.axis }, until: message.axis == axis, unless: [bye, closed] }
  one-move-an-axis: { level: must, side: host, source: Plan, on: move, assert: state.phase == idle }
  get-is-quick: { level: should, side: device, source: Plan, on: get, percentile: 99, within: 50ms }
  status-is-steady: { level: should, side: device, source: Plan, on: status, jitter: 5ms }
pacing: { on: status, room: message.room, within: 1s, busy: message.running > 0, busy_within: 1min }
safety:
  refusals: [{ when: highest < LOWEST, say: The limits are swapped. }]
  alarms: [{ on: error, when: message.words != 'busy', say: "{message.words}", always: true }]
  moves: [move]
  last_seen: [{ on: value, say: "at {message.position}" }]
  locate: [{ send: get, with: { axis: 0 } }]
  proofs:
    answers: { about: It tells where it is, before: motion, per: scenario, steps: [{ run: look }] }
  limits:
    - { name: Position, unit: mm, on: move, value: request.to, min: LOWEST, max: highest }
    - { name: First position, on: move, value: request.to, max: halved(highest), only_first: true }
  reconnect_within: 2s
  may_close_after: [bye]
cleanup:
  - undo: the units
    after: units
    steps: [{ send: units, with: { unit: MM } }]
    read_back: [{ run: look }]
    trace_may_leave: true
groups:
  look:
    takes: [axis]
    defaults: { axis: 0 }
    steps: [{ send: get, with: { axis: axis }, keep: { here: reply.position } }]
explore:
  first: look
  actions: [{ run: look, choose: { axis: [0, 1] }, needs: highest > LOWEST }]
  last: look
scenarios:
  every-step:
    title: Every newer kind of step
    steps:
      - { send: move, with: { axis: 0, to: 1.0 }, no_wait: true, piece_size: 2, piece_pause: 1ms }
      - { await: move }
      - { send: move, with: { axis: 0, to: 2.0 }, breaks: one-move-an-axis, tolerate: error }
      - together: [{ send: get, with: { axis: 0 } }, { send: get, with: { axis: 1 } }]
      - { run: look, assert: here >= LOWEST, advice: home the machine }
replay:
  setup:
    units: { about: the units, on: units, until: bye, per_connection: true, needed_by: [{ on: move }], only: "UNITS .*" }
  private: [{ on: error, fields: words, pattern: '[0-9]+' }]
  several_connections: true
  address: { on: [get, move], fields: [axis], told_by: move }
  measured: [{ on: get, fields: [position], within: 0.05 }]
  wording: words
  polls: [{ on: get, on_change: true }]
  loops: [{ on: error, when: "is(request, get)", value: reply.words }]
  waits_for_move: [bye]
  unbudgeted_wait: 1min
  depends: [{ on: get, changed_by: units }]
