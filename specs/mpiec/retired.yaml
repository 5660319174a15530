# MPiec: state that no built-in rule needs. It stays for the site files that read it.
format: 1

state:
  progress_at: { type: time, about: When ByteOffset or ExecutedTotal last rose }
  offset_seen: { type: integer, about: Only for progress_at }
  total_seen: { type: integer, about: Only for progress_at }

updates:
  - on: status
    when: message.current
    set:
      progress_at: >-
        message.byte_offset > state.offset_seen.orValue(0) || message.executed_total > state.total_seen.orValue(0)
        ? message.time : state.progress_at
      offset_seen: message.byte_offset
      total_seen: message.executed_total
