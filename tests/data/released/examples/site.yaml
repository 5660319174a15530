# A site's own rules on top of a built-in spec: wiregauge check CAPTURE --spec site.yaml
format: 1
include: pcdmis

params:
  lowest_z: { default: -800.0, about: "The lowest Z that this machine can reach, in mm" }

requirements:
  # A new rule.
  z-within-travel:
    about: No reported position lies below the machine's travel.
    level: must
    side: device
    origin: inferred
    source: The site's acceptance plan
    on: position
    assert: reply.z * state.unit >= lowest_z
    expected: a Z of at least {lowest_z} mm

  # A built-in `should` that this site depends on.
  lower-case-is-accepted:
    level: must
