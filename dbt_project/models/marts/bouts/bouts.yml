models:
  - name: bouts
    description: >
      One row per run of NREM, REM or wake, from the first to the last sleep epoch. A single N1 epoch
      between two of wake counts as wake, and an unscored epoch ends a bout.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [night_id, bout]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: bout
        description: The bout's number in the night, from 1.
      - name: state
        description: NREM, REM or WAKE. SLEEP takes the place of the first two where the source does not tell them apart.
        config: {meta: {may_leave: true}}
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_min
        description: How long it lasts.
      - name: ended_by
        description: >
          What follows: a state, U for an unscored epoch, or END after the last sleep.
        config: {meta: {may_leave: true}}
      - name: in_fit
        description: >
          Whether it enters the Weibull fit. Bouts of sleep under {shortest_sleep_bout_min} min do not
          (shortest_sleep_bout_min).
        config: {meta: {title: In the Weibull fit}}
      - name: part
        description: "{{ doc('part') }}"
        config: {meta: {title: Third of the night}}

  - name: bout_survival
    description: >
      One row per scored night and state: a two-parameter Weibull fitted to the bouts' durations by maximum
      likelihood (Hermans).
    config:
      meta:
        may_leave: numbers
        cites: [hermans]
        features:
          - &of_states
            by: {state: {NREM: nrem, REM: rem, WAKE: wake}}
            name: "{state}_{column}"
            title: "{title} of {state} bouts"
            titles: {n_bouts: "{state} bouts"}
          - <<: *of_states
            by: {state: {SLEEP: sleep}}
            is_recent: true
    data_tests: [has_key: {arguments: {columns: [night_id, state]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: state
        description: NREM, REM or WAKE; also SLEEP where the source does not tell the first two apart.
        config: {meta: {may_leave: true}}
      - name: n_bouts
        description: The bouts in the fit.
      - name: weibull_shape
        description: Weibull shape. Below 1, a bout grows less likely to end the longer it has lasted.
        config:
          meta:
            glossary:
              term: Weibull shape
              definition: Below 1, a bout is less likely to end the longer it has lasted; above 1, more likely.
      - name: weibull_scale_min
        description: >
          Weibull scale, 1/λ: the duration that 37 % of bouts outlast.
        config:
          meta:
            glossary:
              term: Weibull scale
              definition: The length that 63 % of a night's bouts do not reach, by the fit. More means longer bouts.
      - name: weibull_rate_per_min
        description: >
          Weibull rate, λ: one over the scale.
        config:
          meta:
            glossary:
              term: Weibull rate
              definition: One over the Weibull scale. More means shorter bouts.
      - name: no_fit_reason
        description: Why there is no fit. NULL if there is one.

  - name: bout_survival_n1_as_wake
    description: As bout_survival, but a single N1 epoch inside N2 or N3 counts as wake too.
    config:
      meta:
        columns_from: [bout_survival]
        may_leave: numbers
        cites: [hermans]
        features:
          - by: {state: {NREM: nrem, WAKE: wake}}
            name: "n1_as_wake_{state}_{column}"
            title: "{title} of {state} bouts, N1 as wake"
            titles: {n_bouts: "{state} bouts, N1 as wake"}
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, state]}}]

  - name: bout_survival_by_part
    description: >
      As bout_survival, for each third of the time from the first to the last sleep epoch. A bout belongs whole to the
      third in which it begins.
    config:
      meta:
        columns_from: [bout_survival]
        may_leave: numbers
        cites: [hermans]
        features:
          - by:
              part: {"1": first_third, "2": second_third, "3": last_third}
              state: {NREM: nrem, REM: rem, WAKE: wake}
            name: "{part}_{state}_{column}"
            skip: [weibull_rate_per_min]
            title: "{title} of {state} bouts, {part}"
            titles: {n_bouts: "{state} bouts, {part}"}
            sets: {Thirds of the night: .*_nrem_weibull_scale_min}
            is_detail: true
            is_recent: true
    data_tests: [has_key: {arguments: {columns: [night_id, part, state]}}]
    columns:
      - name: part
        description: "{{ doc('part') }}"
        config: {meta: {title: Third of the night}}
