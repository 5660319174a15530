# ISG: the terms that rules and live tests are written in.
format: 1

constants:
  UUID: V.G.SERVICE.UUID
  REQUEST: V.G.SERVICE.REQUEST
  REQUEST_STATE: V.G.SERVICE.REQUEST_STATE
  RESPONSE: V.G.SERVICE.RESPONSE
  RESPONSE_STATE: V.G.SERVICE.RESPONSE_STATE
  TEXTS: [V.G.SERVICE.UUID, V.G.SERVICE.REQUEST, V.G.SERVICE.RESPONSE]
  STATES: [V.G.SERVICE.REQUEST_STATE, V.G.SERVICE.RESPONSE_STATE]
  TEXT_BYTES: 128
  # The index offsets.
  HANDLE_BY_NAME: 0x46
  READ_BY_HANDLE: 0x47
  WRITE_BY_HANDLE: 0x49
  WRITE_BY_NAME: 0x4A
  DESCRIBE: 0x4C
  BAD_GROUP: 0x702

formulas:
  # Any of the five variables, as text.
  value_read: "is(reply, state_value) ? string(reply.number) : reply.text"

conditions:
  gives_value: is(reply, state_value) || is(reply, text_value)
  succeeded: reply.result.orValue(1) == 0
  on_idle_channel: known(idle_channel) && request.on_channel == idle_channel
