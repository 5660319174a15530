# PC-DMIS: what each command must do to the machine.
format: 1

formulas:
  # Millimetres are assumed where no SH has been seen, but not where an unknown command may have changed them.
  plotted_unit: "known(state.units_sent) || !known(connection.host_bytes) ? state.unit.orValue(1.0) : state.unit"

plots:
  X: { on: position, value: message.x * plotted_unit, unit: mm }
  Y: { on: position, value: message.y * plotted_unit, unit: mm }
  Z: { on: position, value: message.z * plotted_unit, unit: mm }

requirements:
  # Units. Somebody may jog the machine between two readings, so these rules look only for the
  # numbers that a mistake in the units would give.
  sh-sets-units:
    about: The same point reads 25.4 times as large after SHMETRIC as after SHINCH, on every axis.
    level: must
    side: device
    source: Command SH
    check: live
    on: read_position
    when: reports_position && state.unit != state.reading_unit && norm(state.reading) > NEAR_ZERO
    assert: "[0, 1, 2].all(axis, abs(state.reading[axis]) <= NEAR_ZERO || !near(reported[axis], state.reading[axis], 0.02))"
    expected: about {times(state.reading, state.reading_unit / state.unit)}, since SH has changed the units
  units-stay-set:
    about: The units of SH hold until the next SH, whatever other commands come between.
    level: must
    side: device
    source: General use notes
    on: read_position
    when: reports_position && state.unit == state.reading_unit && !state.sc_sent && !state.moving.orValue(false)
    assert: "!rescaled(state.reading, reported)"
    expected: "{state.reading}, in the same units as the reading before"
  sc-changes-nothing:
    about: SC is acknowledged and has no effect.
    level: must
    side: device
    source: Command SC
    check: live
    on: read_position
    when: reports_position && state.unit == state.reading_unit && state.sc_sent && !state.moving.orValue(false)
    assert: "!rescaled(state.reading, reported)"
    expected: "{state.reading}, as before SC"

  # Reading the position.
  pg-reports-commanded-position:
    about: Between BI and EI, PG returns the last position commanded by MP, in the units of SH.
    level: must
    side: device
    source: Command PG
    on: read_position
    when: state.in_sequence && known(state.commanded)
    assert: near(reported, times(state.commanded, 1.0 / state.unit), reading_slack)
    expected: "{times(state.commanded, 1.0 / state.unit)}, within {fixed(reading_slack, 4)}"
  pg-reports-actual-position:
    about: Outside BI and EI, PG returns where the machine is, also while it moves.
    level: should
    side: device
    origin: inferred
    source: Commands PG and BI
    check: live

  # Moving.
  mp-arrives:
    about: When EI is acknowledged, the machine stands where the last MP sent it.
    level: must
    side: device
    source: Commands MP and EI
    check: live
    on: read_position
    # Later than this, an operator may have taken over.
    when: known(state.destination) && request.time - state.ended_at < 1s
    assert: near(reported_mm, state.destination, arrival_slack_mm)
    expected: "{times(state.destination, 1.0 / state.unit)}, within {arrival_slack_mm} mm"
  mp-uses-host-units:
    about: After SHINCH, the axes take the target of MP as inches.
    level: must
    side: device
    source: Command MP
    check: live
  mp-works-outside-a-sequence:
    about: MP is carried out without a BI before it, as in the example session.
    level: must
    side: device
    source: Subset of Valisys Commands for Simple Testing Purposes
    check: live
  every-move-is-made:
    about: The machine makes every move of a sequence, and skips none.
    level: must
    side: device
    source: Commands BI, MP and EI
    check: live
  ei-waits-for-moves:
    about: EI is not acknowledged before the sequence's moves can have ended.
    level: must
    side: device
    source: Command EI
    check: live
  move-of-no-length-ends:
    about: A move to where the machine already is gets its replies, and leaves the machine there.
    level: must
    side: device
    source: Commands MP and EI
    check: live
  sequences-repeat:
    about: BI and EI are acknowledged for each sequence of a job, also for an empty one.
    level: must
    side: device
    source: Commands BI and EI
    check: live

  # Speeds.
  ms-sets-speed:
    about: A move takes longer when MS has set a lower speed.
    level: must
    side: device
    source: Command MS
    check: live
  move-speed-stays-set:
    about: The speed of MS holds until the next MS, whatever the units are. PS, SS, MM and Ctrl-C leave it alone.
    level: must
    side: device
    source: Commands MS, PS and SS
    check: live

  # Stopping.
  ctrl-c-stops-moves:
    about: Ctrl-C stops the machine soon, and drops every move that is pending.
    level: must
    side: device
    source: Note on control-C
    check: live
  ctrl-c-ends-a-wait:
    about: Ctrl-C stops the machine also while EI or MM is waiting for it.
    level: must
    side: device
    source: Note on control-C
    check: live
  ctrl-c-keeps-the-job:
    about: After Ctrl-C, also with nothing to stop, the job goes on.
    level: must
    side: device
    source: Note on control-C; Command CF
    check: live

  # Measuring.
  mm-reports-touch:
    about: MM finds the part, and reports a point near its target, in the units of SH.
    level: must
    side: device
    source: Commands MM and SS
    check: live
    on: measure
    when: reports_position
    assert: distance(reported_mm, target_mm) <= state.search + prehit_distance
    expected: a point within {state.search + prehit_distance} mm of the target
  mm-waits-for-moves:
    about: MM is not answered before the moves ahead of it can have ended.
    level: must
    side: device
    source: Commands BI and MM
    check: live
  mm-obeys-speeds:
    about: MM takes longer when MS and PS have both set a lower speed.
    level: must
    side: device
    source: Commands PS and MS
    check: live
  mm-uses-host-units:
    about: After SHINCH, the axes take the target of MM as inches.
    level: must
    side: device
    source: Command MM
    check: live
  ss-uses-host-units:
    about: After SHINCH, SS takes its distance as inches, so that MM still finds the part.
    level: must
    side: device
    source: Command SS
    check: live
  mh-reports-hit:
    about: MH reports the operator's hit, in the units of SH.
    level: must
    side: device
    source: Command MH; General use notes
    check: live

  # Head, table and tool.
  pp-accepts-angles:
    about: PP is acknowledged for angles that the head can reach, negative ones too.
    level: must
    side: device
    source: Command PP; Subset of Valisys Commands for Simple Testing Purposes
    check: live
  pp-waits-for-head:
    about: PP is not acknowledged before the head can have turned.
    level: must
    side: device
    source: Subset of Valisys Commands for Simple Testing Purposes
    check: live
  rp-waits-for-table:
    about: RP is not acknowledged before the table's move can have ended.
    level: must
    side: device
    source: Command RP
    check: live
  sr-sets-table-units:
    about: SR is acknowledged, and RP then takes its angle in those units.
    level: must
    side: device
    source: Command SR
    check: live
  rp-ignores-host-units:
    about: SH is for lengths, and does not scale the angle of RP.
    level: must
    side: device
    source: Commands SH and SR
    check: live
  table-starts-in-degrees:
    about: Until SR is sent, RP takes its angle as degrees.
    level: should
    side: device
    source: Command SR
    check: live
    hint: An earlier host may have sent SRRADIANS. If the bench rests in radians, say so in leave_table_units.
  tc-is-acknowledged:
    about: TC is acknowledged.
    level: must
    side: device
    source: Command TC
    check: live
  tc-changes-nothing:
    about: TC changes no tool, so the position stays as it was.
    level: must
    side: device
    source: Command TC
    check: live

  # Text.
  text-is-one-command:
    about: PR and LP are acknowledged, and no part of their text is taken for a command.
    level: must
    side: device
    source: Commands PR and LP
    check: live
  any-text-is-accepted:
    about: PR and LP take an empty text, one of 200 characters, and bytes above ASCII.
    level: should
    side: device
    origin: inferred
    source: Commands PR and LP
    check: live
  mg-returns-text:
    about: MG returns the operator's text.
    level: must
    side: device
    source: Command MG
    check: live
