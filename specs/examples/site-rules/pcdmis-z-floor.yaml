# No move goes below a Z limit, in whichever units the host has chosen.
format: 1
include: pcdmis
params:
  lowest_z: { default: -800.0, about: "The lowest Z that is clear of the table, in mm" }
requirements:
  z-above-floor:
    about: No MP or MM goes below lowest_z.
    level: must
    side: host
    source: The site's rules
    on: [move, measure]
    assert: request.z * state.unit >= lowest_z
