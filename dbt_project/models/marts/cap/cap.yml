models:
  - name: cap_phases
    description: >
      One row per A phase that begins in NREM sleep, after merging those under {cap_merge_s} s apart, and per B phase of a CAP
      sequence (Terzano et al. 2001).
    config: {meta: {may_leave: numbers, cites: [chouvarda, terzano]}}
    data_tests: [has_key: {arguments: {columns: [night_id, onset_s, phase]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: phase
        description: A for an activation, B for the time until the next.
        config: {meta: {may_leave: true}}
      - name: subtype
        description: 1, 2 or 3. A B phase has that of its A phase.
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_s
        description: How long it lasts. 0 for a mark that was scored without a duration.
      - name: stage
        description: The stage in which it begins.
      - name: sequence
        description: >
          The CAP sequence's number in the night, from 1. NULL for an A phase that is not CAP: an isolated one, or
          the one that closes a sequence.

  - name: cap_summary
    description: >
      One row per night that was scored for the cyclic alternating pattern (CAP). A night without A phases in its
      scoring has no row.
    config:
      meta:
        may_leave: numbers
        cites: [chouvarda, terzano]
        features:
          - skip: [nrem_min]
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: nrem_min
        description: Time in N1, N2 and N3.
        config: {meta: {title: Time in NREM}}
      - name: cap_time_min
        description: The time of CAP sequences that lies in NREM epochs.
      - name: cap_rate_pct
        description: CAP time as a share of NREM time. NULL without NREM sleep.
        config: {meta: {shown_unit: "% of NREM"}}
      - name: n_sequences
        description: CAP sequences, each of two or more cycles in a row.
        config: {meta: {title: CAP sequences}}
      - name: n_cycles
        description: CAP cycles within sequences, each an A phase and its B phase.
        config: {meta: {title: CAP cycles}}
      - name: a1_pct
        description: Time in A1 phases of CAP sequences, as a share of NREM time.
        config:
          meta:
            title: CAP phase A1
            shown_unit: "% of NREM"
            glossary: &cap_phases
              term: CAP phases
              definition: >-
                The time in A phases of a subtype, or in the B phases that follow them, as a share of NREM time.
      - name: a2_pct
        description: Time in A2 phases of CAP sequences, as a share of NREM time.
        config: {meta: {title: CAP phase A2, shown_unit: "% of NREM", glossary: *cap_phases}}
      - name: a3_pct
        description: Time in A3 phases of CAP sequences, as a share of NREM time.
        config: {meta: {title: CAP phase A3, shown_unit: "% of NREM", glossary: *cap_phases}}
      - name: b1_pct
        description: Time in B1 phases of CAP sequences, as a share of NREM time.
        config: {meta: {title: CAP phase B1, shown_unit: "% of NREM", glossary: *cap_phases}}
      - name: b2_pct
        description: Time in B2 phases of CAP sequences, as a share of NREM time.
        config: {meta: {title: CAP phase B2, shown_unit: "% of NREM", glossary: *cap_phases}}
      - name: b3_pct
        description: Time in B3 phases of CAP sequences, as a share of NREM time.
        config: {meta: {title: CAP phase B3, shown_unit: "% of NREM", glossary: *cap_phases}}
      - name: cap_cross_magnitude
        description: >
          The mean magnitude of the cross-wavelet of TAB3 and TAB1, over time and all scales. See cap_coherence.
        config: {meta: {title: A3–A1 cross-wavelet magnitude}}
      - name: cap_cross_phase_rad
        description: >
          The circular mean of its phase, positive where TAB3 leads. NULL unless A1 and A3 occur near each other.
        config: {meta: {title: A3–A1 cross-wavelet phase}}
      - name: cap_phase_consistency
        description: How alike those phases are, from 0 to 1. Near 0, their mean says little.
        config: {meta: {title: A3–A1 phase consistency}}
      - name: cap_mean_coherence
        description: >
          The wavelet coherence of TAB3 and TAB1 over time and all scales, from 0 to 1. NULL unless A1 and A3
          occur near each other.
        config: {meta: {title: A3–A1 wavelet coherence}}

  - name: cap_stage_rates
    description: >
      One row per night that was scored for CAP and NREM stage. Where stages 3 and 4 were scored apart, S3 and S4
      follow N3, which is their sum.
    config:
      meta:
        may_leave: numbers
        cites: [chouvarda, terzano]
        features:
          - by: {stage: {N1: n1, N2: n2, N3: n3, S3: s3, S4: s4}}
            name: "{stage}_{column}"
            only: [cap_rate_pct]
            title: "{title} in {stage}"
    data_tests: [has_key: {arguments: {columns: [night_id, stage]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: stage
        description: N1, N2, N3, S3 or S4.
      - name: is_part_of_n3
        description: True for S3 and S4. Leave those out when adding up stages.
      - name: stage_min
        description: Time in the stage.
        config: {meta: {title: Time in the stage}}
      - name: cap_time_min
        description: The time of CAP sequences that lies in the stage.
      - name: cap_rate_pct
        description: >
          CAP time as a share of the stage's time. NULL, like the other shares, if the night lacks the stage.
      - name: a1_pct
        description: Time in A1 phases of CAP sequences, as a share of the stage's time.
      - name: a2_pct
        description: Time in A2 phases of CAP sequences, as a share of the stage's time.
      - name: a3_pct
        description: Time in A3 phases of CAP sequences, as a share of the stage's time.
      - name: b1_pct
        description: Time in B1 phases of CAP sequences, as a share of the stage's time.
      - name: b2_pct
        description: Time in B2 phases of CAP sequences, as a share of the stage's time.
      - name: b3_pct
        description: Time in B3 phases of CAP sequences, as a share of the stage's time.

  - name: cap_series_runs
    description: >
      One row per run of seconds in which a night's four CAP series keep their values, from the first to the last
      sleep epoch. cap_series('<night_id>') gives a row per second.
    config: {meta: {may_leave: numbers, cites: [chouvarda, terzano]}}
    data_tests: [has_key: {arguments: {columns: [night_id, first_second]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: first_second
        description: The run's first second, from 0 at the first sleep epoch.
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: n_seconds
        description: How many seconds it has.
      - name: tab1
        description: 1 in A1, -1 in B1, and 0 at other times and outside CAP time.
      - name: tab2
        description: 1 in A2, -1 in B2, and 0 at other times and outside CAP time.
      - name: tab3
        description: 1 in A3, -1 in B3, and 0 at other times and outside CAP time.
      - name: taba
        description: j in Aj, -j in Bj, and 0 outside CAP time.

  - name: cap_series
    description: >
      cap_series('<night_id>') gives the night's series tab1, tab2, tab3 and taba, a row per second from the first
      to the last sleep epoch.

  - name: cap_dynamics
    description: >
      One row per night and CAP series, with its Poincaré values (Chouvarda et al.). Both are 0 for a subtype that
      never occurs.
    config:
      meta:
        may_leave: numbers
        cites: [chouvarda, terzano]
        features:
          - by: {series: {TAB1: tab1, TAB2: tab2, TAB3: tab3, TABA: taba}}
            name: "{series}_{column}"
            title: "{title} of the {series} series"
            words: &series {tab1: A1, tab2: A2, tab3: A3, taba: all-subtype}
    data_tests: [has_key: {arguments: {columns: [night_id, series]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: series
        description: >
          TAB1, TAB2 or TAB3, which is 1 in the A and -1 in the B phases of that subtype; or TABA, which is j in
          Aj and -j in Bj.
        config: {meta: {may_leave: true}}
      - name: sd1
        description: Short-term variability, the standard deviation of (x(t) - x(t + {cap_poincare_lag_s} s)) / √2.
        config:
          meta:
            title: Short-term variability
            glossary: &variability_of_a_cap_series
              term: Variability of a CAP series
              definition: >-
                A subtype's series is 1 in its A phases and −1 in its B phases; the all-subtype series is 1, 2 or 3 by
                subtype. Short-term and long-term variability are SD1 and SD2 of its Poincaré plot at a lag of 30 s.
      - name: sd2
        description: Long-term variability, the standard deviation of (x(t) + x(t + {cap_poincare_lag_s} s)) / √2.
        config: {meta: {title: Long-term variability, glossary: *variability_of_a_cap_series}}

  - name: cap_wavelets
    description: >
      One row per night, CAP series and scale of a db11 wavelet transform (Chouvarda et al.). The values are NULL
      for a subtype that never occurs.
    config:
      meta:
        may_leave: numbers
        cites: [chouvarda, terzano]
        features:
          - by: {series: {TABA: taba}, scale: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
            name: "{series}_scale_{scale}_{column}"
            title: "{title} of the {series} series, scale {scale}"
            words: *series
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, series, scale]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: series
        description: >
          TAB1, TAB2 or TAB3, which is 1 in the A and -1 in the B phases of that subtype; or TABA, which is j in
          Aj and -j in Bj.
        config: {meta: {may_leave: true}}
      - name: scale
        description: From 1, the finest. Scale n holds periods of 2^n to 2^(n + 1) seconds.
      - name: energy_pct
        description: The scale's share of the energy of all scales.
        config:
          meta:
            title: Wavelet energy
            glossary:
              term: Wavelet energy
              definition: A scale's share of the energy of all scales. Scale n holds periods of 2ⁿ to 2ⁿ⁺¹ seconds.
      - name: entropy
        description: Shannon entropy, in nats, of the scale's squared coefficients over the energy of all scales.
        config:
          meta:
            title: Wavelet entropy
            glossary:
              term: Wavelet entropy
              definition: Shannon entropy, in nats, of a scale's squared coefficients over the energy of all scales.
      - name: own_scale_entropy
        description: Shannon entropy, in nats, of the squared coefficients over the scale's own energy.
        config:
          meta:
            title: Within-scale entropy
            glossary:
              term: Within-scale entropy
              definition: Shannon entropy, in nats, of a scale's squared coefficients over that scale's own energy.

  - name: cap_coherence
    description: >
      One row per night and scale of the cgau3 cross-wavelet of TAB3 against TAB1 (Chouvarda et al.), averaged
      over time. The means over all scales are in cap_summary.
    config: {meta: {may_leave: numbers, cites: [chouvarda, terzano]}}
    data_tests: [has_key: {arguments: {columns: [night_id, scale]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: scale
        description: >
          From {cap_cross_scales}, in steps of about 5 %; so a plain mean of the rows favours the fine scales. The period in
          seconds is about twice the scale.
      - name: cross_magnitude
        description: The mean magnitude. 0 if A1 or A3 never occurs.
      - name: cross_phase_rad
        description: >
          The circular mean of the phase, positive where TAB3 leads. NULL unless A1 and A3 occur near each other.
      - name: phase_consistency
        description: How alike the phases are, from 0 to 1. Near 0, their mean says little.
      - name: coherence
        description: >
          The mean of the squared coherence, from 0 to 1, over the times at which neither series is silent. NULL
          without such a time.
