format: 1
name: baam
title: CINCINNATI BAAM, WCF interface
document: BAAM WCF Communications
proxy_notice: >-
  A client that loads the WSDL (zeep does) posts to the address written in it, and so may leave the
  proxy. If the count of messages stays low, give the client the proxy's address explicitly.

include:
  - baam/messages.yaml
  - baam/rules.yaml
  - baam/safety.yaml
  - baam/scenarios.yaml
  - baam/replay.yaml

params:
  reply_budget: { default: 2s, about: Longest wait for a reply }
  test_feed_override: { type: integer, about: "A safe extra feedrate override, in percent. It and its negative are set" }
  test_extruder_override: { type: integer, about: "A safe extra extruder override, in percent. It and its negative are set" }
  free_global: { type: integer, pattern: '1\d\d', about: "A global variable, 100 to 199, that no program uses" }
  may_continue: { type: bool, about: "The test may press Continue, which ends a G104 dwell" }
