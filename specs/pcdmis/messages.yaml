# PC-DMIS: how bytes become messages.
format: 1

transport:
  port: 5440
  serial: true
framing:
  delimiter: "\r"
  also_ends: "\n"
  filler: "\n\0"
  single_bytes: "\x03"
  telnet: true
  device: { multiline: EF }

messages:
  command: { from: host, abstract: true, any_case: true, replies: [ack, error], within: reply_budget }
  allocate:
    extends: command
    vendor_name: CH
    text: CH
    effect: read
    replies: [ready, error]
    within: dialog_budget
  release: { extends: command, vendor_name: CF, text: CF, effect: read, within: dialog_budget }
  host_units: { extends: command, vendor_name: SH, text: "SH{units:INCH|METRIC}", effect: read }
  read_position: { extends: command, vendor_name: PG, text: PG, effect: read, replies: [position, error] }
  table_units: { extends: command, vendor_name: SR, text: "SR{units:DEGREES|RADIANS}", effect: write }
  machine_units: { extends: command, vendor_name: SC, text: "SC{units:INCH|METRIC}", effect: write }
  print_to_screen: { extends: command, vendor_name: PR, text: "PR{line:text}", effect: write }
  print_to_printer: { extends: command, vendor_name: LP, text: "LP{line:text}", effect: write }
  begin_sequence: { extends: command, vendor_name: BI, text: BI, effect: motion }
  move_speed: { extends: command, vendor_name: MS, text: "MS{percent:decimal}", effect: motion }
  probe_speed: { extends: command, vendor_name: PS, text: "PS{percent:decimal}", effect: motion }
  search_distance: { extends: command, vendor_name: SS, text: "SS{distance:decimal}", effect: motion }
  move:
    extends: command
    vendor_name: MP
    text: "MPX{x:decimal}Y{y:decimal}Z{z:decimal}"
    effect: motion
    within: move_ack_budget
  measure:
    extends: command
    vendor_name: MM
    text: "MMX{x:decimal}Y{y:decimal}Z{z:decimal}"
    effect: motion
    replies: [position, error]
    within: motion_budget
  rotate_head:
    extends: command
    vendor_name: PP
    text: "PPA{a:decimal}B{b:decimal}"
    effect: motion
    within: motion_budget
  rotate_table: { extends: command, vendor_name: RP, text: "RP{angle:decimal}", effect: motion, within: motion_budget }
  end_sequence: { extends: command, vendor_name: EI, text: EI, effect: motion, within: motion_budget }
  change_tool: { extends: command, vendor_name: TC, text: "TC{number:integer}", effect: motion, within: motion_budget }
  manual_hit:
    extends: command
    vendor_name: MH
    text: MH
    effect: operator
    replies: [position, error]
    within: never
  ask_operator:
    extends: command
    vendor_name: MG
    text: MG
    effect: operator
    replies: [operator_text, error]
    within: never
  # Ctrl-C aborts anybody's move. No reply to it is published; an EF is legal at any time.
  abort: { from: host, vendor_name: Ctrl-C, text: "\x03", effect: motion, cancels: true }

  ack: { from: device, vendor_name: CS, text: CS }
  ready: { from: device, vendor_name: CR, text: "CR{head:PH9?}" }
  position: { from: device, vendor_name: CL, text: "CLX{x:decimal}Y{y:decimal}Z{z:decimal}" }
  operator_text: { from: device, vendor_name: CD, text: "CD{line:text}" }
  error: { from: device, vendor_name: EF, text: "EF{line:text}", unsolicited: true, failure: true }

pairing:
  # What PC-DMIS does with a command before CH is not published.
  excused: "!state.allocated && !is(request, allocate)"

recognise: [allocate, release, host_units, read_position, move, measure, rotate_head, begin_sequence, end_sequence, ready, position]
