# The printer never reports a Z below a limit.
format: 1
include: baam
params:
  lowest_z: { default: 0.0, about: "The lowest Z that is clear of the bed, in inches" }
requirements:
  z-above-floor:
    about: GetValue 11 gives no Z below lowest_z.
    level: must
    side: device
    source: The site's rules
    on: got_value
    when: request.id == POSITIONS
    assert: reply.value.scan('Z:{number}') >= lowest_z
