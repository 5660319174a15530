format: 1
name: baam
title: CINCINNATI BAAM, WCF interface
document: BAAM WCF Communications
proxy_notice: >-
  A client that loads the WSDL (zeep does) posts to the address written in it, and so may leave the
  proxy. If the count of messages stays low, give the client the proxy's address explicitly.

include:
  - baam/messages.yaml
  - baam/terms.yaml
  - baam/retired.yaml
  - baam/state.yaml
  - baam/rules.yaml
  - baam/status.yaml
  - baam/behaviour.yaml
  - baam/safety.yaml
  - baam/steps.yaml
  - baam/scenarios.yaml
  - baam/explore.yaml
  - baam/replay.yaml

params:
  reply_budget: { default: 2s, about: Longest wait for a reply }
  scan_cycle: { default: 500ms, about: How long a value may take to show after SetValue }
  steady_time: { default: 1200ms, about: How long a value must stay the same before a live test changes it }
  idle_time: { default: 3s, about: How long a live test stays silent to see whether values outlast a pause }
  dwell_wait: { default: 10s, about: How long a live test waits for the program to reach a dwell }
  estimate_wait: { default: 10s, about: How long the time left may stand still while a program runs }
  endurance_time: { default: 10s, about: Longest time to spend on the thousand calls of the long connection }
  longest_axis: { default: 300.0, about: "No position is farther from zero than this, in inches" }
  undisturbed:
    default: false
    live_default: true
    about: Nobody loads or rewinds a program, or sets what this host sets. True in a live test and false for a capture

  test_feed_override: { type: integer, about: "A safe extra feedrate override, in percent. It and its negative are set" }
  test_extruder_override: { type: integer, about: "A safe extra extruder override, in percent. It and its negative are set" }
  largest_override: { type: integer, about: "The largest safe value of both overrides, in percent. Best above 127" }
  lowest_override: { type: integer, about: "The lowest safe value of both overrides, in percent" }
  free_global: { type: integer, pattern: '1\d\d', about: "A global variable, 100 to 199, that no program uses" }
  first_free_global: { type: integer, pattern: '1\d\d', about: "The lowest global that no program uses. Best 100" }
  last_free_global: { type: integer, pattern: '1\d\d', about: "The highest global that no program uses. Best 199" }
  may_set_99_and_200: { default: false, about: "The test may try to set the ids 99 and 200 to 0, since no program uses such globals" }
  may_continue: { type: bool, about: "The test may press Continue, which ends a G104 dwell" }
  dwells_are_g104: { type: bool, about: "Every dwell of the running program is a G104, and none a G4" }

  feed_override_min: { type: integer, optional: true, about: "Send no feedrate override below this, in percent" }
  feed_override_max: { type: integer, optional: true, about: "Send no feedrate override above this, in percent" }
  extruder_override_min: { type: integer, optional: true, about: "Send no extruder override below this, in percent" }
  extruder_override_max: { type: integer, optional: true, about: "Send no extruder override above this, in percent" }
