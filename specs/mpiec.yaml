format: 1
name: mpiec
title: Yaskawa MPiec, G-code streaming
document: Using GCodeComm.DLL for G Code Streaming (AN.MPIEC.24)

include:
  - mpiec/messages.yaml
  - mpiec/rules.yaml
  - mpiec/safety.yaml
  - mpiec/scenarios.yaml
  - mpiec/replay.yaml

params:
  packet_version: { default: 20180103, about: The version of the status packet }
  first_status_budget: { default: 2s, about: Longest time from connecting to the first status }
  status_budget: { default: 1s, about: Longest time between two statuses }
  status_port: { type: integer, optional: true, about: "The host's UDP port for status. Unless set, the TCP port + 1" }
  progress_wait: { default: 30s, about: How long a live test waits for the controller to take or start G-code }
  program_wait: { default: 5min, about: How long a live test waits for the test program to end }
  idle_time: { default: 3s, about: A program counts as ended when the status shows no progress for this long }
  test_block: { type: text, about: One safe G-code move that does not depend on where the machine stands }
  test_program:
    type: file
    about: >-
      A short, safe G-code program, or the path of one. It is also cut off and resumed part-way, so use
      absolute moves that each give their feed, and end with a move
