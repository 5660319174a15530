# BAAM: state that no built-in rule needs. It stays for the site files that read it.
format: 1

state:
  count: { type: integer, per: request.id, scope: device, about: The layer and the total of layers }
  count_at: { type: time, per: request.id, scope: device, about: When that was read }

updates:
  - on: got_value
    when: request.id in [LAYER, TOTAL_LAYERS]
    set: { count: int(reply.value), count_at: reply.time }
