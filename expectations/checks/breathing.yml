suite: breathing
table: int_audit_breathing
checks:
  - name: events_outside_recording
    category: consistent
    severity: warning
    description: Scored events lie outside the recording or, without one, over an hour outside the scoring.
    denominator: nights with events of breathing, oxygen, legs or arousal
    column: n_outside
    file: events_file
    max: 0
    problem: "{observed} of its events lie outside the night, the first at {first_outside_s} s"
    fix: Check that the events are this night's, and that their times count in seconds from the recording's start.

  - name: ahi_range
    category: plausible
    severity: warning
    description: The apnea-hypopnea index is implausible.
    denominator: nights with scored breathing
    column: ahi_per_h
    max: 150
    unit: per hour
    problem: the AHI is {observed}
    fix: Look for events that are listed twice, or a scoring with too little sleep.

  - name: plmi_range
    category: plausible
    severity: warning
    description: The periodic leg movement index is implausible.
    denominator: nights with scored legs
    column: plmi_per_h
    file: legs_file
    max: 200
    unit: per hour
    problem: the PLMI is {observed}
    fix: Look for heartbeats or noise that were scored as movements.

  - name: odi_range
    category: plausible
    severity: warning
    description: The oxygen desaturation index is implausible.
    denominator: nights with SpO2 or scored desaturations
    column: odi3_per_h
    file: desaturations_file
    max: 150
    unit: per hour
    problem: the ODI is {observed}
    fix: Look at the SpO2 signal for noise, and for desaturations that are listed twice.

  - name: spo2_range
    category: plausible
    severity: warning
    description: The mean SpO2 in sleep is implausible.
    denominator: scored nights with SpO2
    column: mean_spo2_pct
    file: recording_file
    min: 80
    unit: "%"
    problem: the mean SpO2 in sleep is {observed}
    fix: Check that the channel is SpO2 and not the pulse. Name the right one as spo2 under [channels].

  - name: oximeter_lost
    category: signal
    severity: warning
    description: The SpO2 channel has no signal for a part of sleep.
    denominator: scored nights with SpO2
    column: spo2_lost_pct
    file: recording_file
    max: 10
    unit: "%"
    problem: SpO2 has no signal in {observed} of sleep
    fix: The sensor probably came off. The oxygen values are of the rest; spo2_signal_pct lets a cohort leave the night out.

  - name: no_breathing_events
    category: complete
    severity: warning
    description: A night has no breathing event, and gets an AHI of 0 because files of its kind have them in other nights.
    denominator: nights with scored breathing
    column: has_breathing_events
    problem: it has no breathing event, so its AHI is taken to be 0
    expected: some events, as in other nights
    fix:
      section: "[methods]"
      name: breathing_scored
      value: '"with_events"'
      wording: If nobody scored its breathing, set {line} under {section}.

  - name: unsure_events
    category: complete
    severity: warning
    description: Events labelled Unsure are not counted, though some cohorts use that label for hypopneas.
    denominator: nights with breathing events
    column: n_unsure
    max: 0
    problem: "{observed} events labelled Unsure are not in its AHI"
    fix:
      section: "[methods]"
      name: hypopnea_labels
      value: '["Unsure"]'
      wording: If they are hypopneas, set {line} under {section}.

  - name: leg_series_only
    category: complete
    severity: warning
    description: No scored leg event has the length of a single movement.
    denominator: nights with leg events
    column: has_single_movements
    file: legs_file
    problem: its leg events are whole series, or not 0.5 to 10 s long, so it has no PLMI
    expected: an event for each movement
    fix: Export the single movements too.

  - name: index_differs
    category: consistent
    severity: warning
    description: An AHI, RDI or PLMI in a table differs from that of the scored events, by over 2 an hour and 10 %.
    denominator: nights with both
    column: agrees_with_table
    cause: given_column
    problem: a table gives {given_column} as {given_value}, but the events give {own_value}
    expected: about the same
    fix: Check that the events are complete and this night's. The table's value may rest on another rule for hypopneas.
