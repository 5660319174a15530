format: 1
name: isg
title: ISG CNC kernel, Service Interface over ADS
document: Service Interface
proxy_notice: >-
  The controller sees this computer's IP address with the client's NetId, and needs a route for that
  pair. A client whose own route points at the controller bypasses the proxy.

include:
  - isg/terms.yaml
  - isg/messages.yaml
  - isg/rules.yaml
  - isg/handshake.yaml
  - isg/values.yaml
  - isg/host-rules.yaml
  - isg/retired.yaml
  - isg/safety.yaml
  - isg/steps.yaml
  - isg/scenarios.yaml
  - isg/explore.yaml
  - isg/replay.yaml

params:
  reply_budget: { default: 2s, about: Longest wait for a response }
  handshake_budget: { default: 2s, about: Longest time for REQUEST_STATE to return to 0 }
  request_wait: { default: 10s, about: How long a live test waits for the NC program's next request }
  poll_interval: { default: 20ms, about: The pause between two looks for a request in a live test }
  scan_cycle: { default: 500ms, about: How long a value may take to show after it is written }
  steady_time: { default: 500ms, about: How long a request must wait unanswered before a live test takes it for its own }
  pause_time: { default: 2200ms, about: How long a live test leaves a request waiting and the connection silent }
  endurance_time: { default: 30s, about: "Longest time to spend on the thousand reads, and on answering requests" }
  requests_to_answer: { default: 270, about: "How many requests a live test answers, if they come within endurance_time" }
  reconnect_wait: { default: 10s, about: How long the controller may take to accept a new connection }
  undisturbed:
    default: false
    live_default: true
    about: Nobody resets the channel, or answers for service_uuid. True in a live test and false for a capture
  service_uuid: { type: text, live_default: 560AACBF-6335-44a9-895A-8B27F3ED5E47, about: The UUID of the host's service }
  target_netid: { type: text, pattern: '\d+(\.\d+){5}', optional: true, about: "The controller's NetId. Unless set, its IP address + .1.1" }
  source_netid: { type: text, pattern: '\d+(\.\d+){5}', optional: true, about: "This computer's NetId. Unless set, its IP address + .1.1" }
  source_ams_port: { default: 32905, about: This computer's AMS port }
  ams_port: { default: 552, about: The AMS port of the Service Interface }
  channel: { default: 1, about: The CNC channel to test }
  idle_channel: { type: integer, optional: true, about: Another channel that runs no program. A live test writes its variables and puts them back }
  index_group: { default: 0x122300, about: "The index group, less the channel. Older builds use 0x22300" }
  read_command: { default: 9, pattern: '2|9|[1-9][0-9]+', about: The ADS command that reads a variable (inferred). It cannot be one that writes }
  write_command: { default: 3, pattern: 3|9, about: "The ADS command that a live test writes with, 3 or 9 (inferred)" }
  state_size: { default: 4, about: The bytes in REQUEST_STATE and RESPONSE_STATE (inferred) }
