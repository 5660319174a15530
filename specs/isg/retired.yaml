# ISG: state that no built-in rule needs. It stays for the site files that read it.
format: 1

state:
  idle: { type: bool, per: request.on_channel, scope: device, about: REQUEST_STATE was 0 when last read }
  fresh: { type: bool, per: request.on_channel, scope: device, about: "REQUEST_STATE was seen to rise, and the host has not answered" }
  stale: { type: integer, per: request.on_channel, scope: device, about: RESPONSE_STATE as read during a fresh request }
  answered_at: { type: time, per: request.on_channel, scope: device, about: "When the host answered, until that is seen to be taken" }
  asked_late: { type: bool, per: request.on_channel, scope: device, about: REQUEST_STATE was not 0 after the budget }
  overdue: { type: bool, per: request.on_channel, scope: device, about: "And RESPONSE_STATE was not 0 after that, so it was no new request" }

updates:
  - { on: request_state, set: { idle: reply.number == 0, fresh: reply.number != 0 && (state.idle || state.fresh) } }
  - { on: request_state, when: known(state.stale), set: { stale: null, fresh: false } }
  - on: request_state
    when: known(state.answered_at)
    set:
      asked_late: request.time - state.answered_at > handshake_budget
      answered_at: "reply.number == 0 || state.overdue ? null : state.answered_at"
  - { on: response_state, when: reply.number != 0, set: { overdue: state.asked_late, stale: "state.fresh ? reply.number : null" } }
  - { on: response_state, when: reply.number == 0, set: { answered_at: null } }
  - { on: write_response_state, set: { fresh: false, idle: false } }
  - on: write_response_state
    when: succeeded && request.number != 0
    set: { stale: null, answered_at: reply.time, asked_late: false, overdue: false }
