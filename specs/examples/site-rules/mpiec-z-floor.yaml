# No block of G-code ends below a Z limit. `coordinate` follows G20, G21, G90 and G91.
format: 1
include: mpiec
params:
  lowest_z: { default: -5.0, about: "The lowest Z that is clear of the fixture, in mm" }
requirements:
  z-above-floor:
    about: No block sends Z below lowest_z.
    level: must
    side: host
    source: The site's rules
    on: block
    when: message.gcode.has_word('Z')
    assert: coordinate(2) >= lowest_z
