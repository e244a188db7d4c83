models:
  - name: misperception
    description: >
      One row per scored night with a diary entry: what was felt against what was recorded. A positive misperception
      means that the night felt worse. A diary value that contradicts its entry is NULL here.
    config:
      meta:
        may_leave: numbers
        cites: [hermans]
        features:
          - skip: [objective_sol_min, objective_tst_min, objective_waso_min, objective_tib_min]
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: subjective_sol_min
        description: Felt latency. With a reported sleep time of 0 it is the recorded time in bed.
        config: {meta: {title: Felt latency}}
      - name: sol_misperception_min
        description: >
          Latency misperception: felt less recorded latency.
        config: {meta: {title: Latency misperception}}
      - name: tst_misperception_min
        description: >
          Sleep time misperception: recorded less felt sleep time.
        config: {meta: {title: Sleep time misperception}}
      - name: waso_misperception_min
        description: >
          Wake misperception: felt less recorded wake after sleep onset.
        config: {meta: {title: Wake misperception}}
      - name: misperception_index
        description: >
          Misperception index: recorded less felt sleep time, over the recorded.
      - name: sdsl_min
        description: >
          Sleep during subjective latency: the recorded sleep before the felt onset.
        config: {meta: {title: Sleep during subjective latency}}
      - name: sfpi_min
        description: >
          Sleep Fragment Perception Index: the mean of the sleep lengths that fit the felt latency best. The
          shortest length if latency is underestimated; NULL without recorded sleep.
        config: {meta: {title: Sleep Fragment Perception Index}}
      - name: model_sol_min
        description: >
          Model latency: the start of the first {reference_sfpi_min} min of unbroken sleep (reference_sfpi_min), else the time in bed.
        config: {meta: {title: Model latency}}
      - name: explained_min
        description: >
          Explained misperception: model less recorded latency, the part due to fragmented sleep.
        config: {meta: {title: Explained misperception}}
      - name: unexplained_min
        description: >
          Unexplained misperception: felt less model latency.
        config: {meta: {title: Unexplained misperception}}
      - name: subjective_tst_min
        description: Felt sleep time, reported or derived.
        config: {meta: {title: Felt sleep time}}
      - name: subjective_waso_min
        description: Felt wake after sleep onset.
        config: {meta: {title: Felt wake after sleep onset}}
      - name: objective_sol_min
        description: Recorded latency, as in night_summary.
        config: {meta: {title: Recorded latency}}
      - name: objective_tst_min
        description: Recorded sleep time, as in night_summary.
        config: {meta: {title: Recorded sleep time}}
      - name: objective_waso_min
        description: Recorded wake after sleep onset, as in night_summary.
        config: {meta: {title: Recorded wake after sleep onset}}
      - name: objective_tib_min
        description: Recorded time in bed, as in night_summary.
        config: {meta: {title: Recorded time in bed}}
      - name: felt_no_sleep
        description: The diary reports a sleep time of 0.
      - name: is_lights_off_assumed
        description: >
          Neither the nights table nor a marker gives the recording's lights off, so felt and recorded latency may
          count from different moments.
      - name: counts_in_groups
        description: >
          False for what the group models leave out: an excluded night, a copy of another of the study's, and a device's
          night in a study that also has PSG with diaries.

  - name: misperception_fragments
    description: One row per unbroken run of sleep in a night with a diary entry. Wake and unscored time end it.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [night_id, fragment]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: fragment
        description: The fragment's number in the night, from 1.
      - name: since_in_bed_min
        description: When it starts, from the first epoch in bed.
      - name: duration_min
        description: How long it lasts.
      - name: wake_before_min
        description: The wake since the fragment before. NULL for the first, and if unscored time lies between.

  - name: sleep_length_model
    description: One row per night with a felt latency and sleep length, from {shortest_sleep_length_min} to {longest_sleep_length_min} min.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [night_id, sleep_length_min]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: sleep_length_min
        description: The shortest unbroken sleep that the model takes to be felt as sleep.
      - name: model_sol_min
        description: The start of the first fragment of at least that length, else the time in bed.
        config: {meta: {title: Model latency}}
      - name: error_min
        description: Model less felt latency.
        config: {meta: {title: Model less felt latency}}

  - name: sleep_length_rmse
    description: One row per study, group and sleep length. Each person weighs the same.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [study, "coalesce(group_name, '')", sleep_length_min]}}]
    columns:
      - name: study
        description: "{{ doc('study') }}"
      - name: group_name
        description: The study group; NULL for the people who have none.
      - name: sleep_length_min
        description: The shortest unbroken sleep that the model takes to be felt as sleep.
      - name: n_subjects
        description: How many people have a felt latency.
      - name: n_nights
        description: How many nights they have one for.
      - name: rmse_min
        description: The root mean square of model less felt latency.
      - name: is_best
        description: No length has a smaller RMSE in the group.

  - name: sleep_length_leave_one_out
    description: >
      One row per night with an SFPI: its felt latency as predicted from the other people of its group.
    config:
      meta:
        may_leave: numbers
        cites: [hermans]
        features:
          - only: [predicted_sol_min, prediction_error_min]
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: subject_sfpi_min
        description: The person's mean SFPI over their nights.
        config: {meta: {title: SFPI of the person}}
      - name: others_sfpi_min
        description: The median of that over the others in the study and group. NULL if there are none.
        config: {meta: {title: SFPI of the others}}
      - name: predicted_sol_min
        description: The model's latency at that sleep length.
        config: {meta: {title: Predicted latency}}
      - name: prediction_error_min
        description: Predicted less felt latency.
        config: {meta: {title: Predicted less felt latency}}

  - name: sleep_length_groups
    description: One row per study and group, with the fit of the sleep length model.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [study, "coalesce(group_name, '')"]}}]
    columns:
      - name: study
        description: "{{ doc('study') }}"
      - name: group_name
        description: The study group; NULL for the people who have none.
      - name: n_subjects
        description: How many people have a felt latency.
      - name: n_nights
        description: How many nights they have one for.
      - name: best_sleep_length_min
        description: The length with the least RMSE; the shortest, if several share it.
      - name: best_rmse_min
        description: The RMSE at that length.
      - name: median_sfpi_min
        description: The median over people of their mean SFPI.
      - name: leave_one_out_rmse_min
        description: The RMSE when each person is predicted from the others.

  - name: research_flags
    description: >
      One row per scored night and rule for paradoxical insomnia or short sleep; the former only for nights with a
      diary entry. These are research flags, not diagnoses.
    config:
      meta:
        may_leave: numbers
        features:
          - by: {flag: {paradoxical_index: index, paradoxical_latency: latency, paradoxical_sleep_time: sleep_time}}
            name: "is_paradoxical_by_{flag}"
            only: [is_flagged]
            title: Is paradoxical by {flag}
    data_tests: [has_key: {arguments: {columns: [night_id, flag]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: flag
        description: paradoxical_index, paradoxical_latency, paradoxical_sleep_time or short_sleep.
        config: {meta: {may_leave: true}}
      - name: is_flagged
        description: The night meets the rule. NULL if a missing value leaves that open.
      - name: rule
        description: The rule, in columns of misperception and night_summary.
        config: {meta: {may_leave: true}}

  - name: bridged_wake_model
    description: >
      bridged_wake_model(wake_lengths_min := 0.5 to 5): the sleep length model per night, once wake shorter than
      each length has become sleep.

  - name: bridged_wake_rmse
    description: >
      bridged_wake_rmse(wake_lengths_min := 0.5 to 5): the RMSE of bridged_wake_model by study, group, wake length
      and sleep length.

  - name: windowed_efficiency_model
    description: >
      windowed_efficiency_model(windows_min := 20 to 80, thresholds_pct := 50 to 99, step_min := 1): per night, the
      start of the first window whose share of sleep is above the threshold.

  - name: windowed_efficiency_rmse
    description: >
      windowed_efficiency_rmse(windows_min := 20 to 80, thresholds_pct := 50 to 99, step_min := 1): the RMSE of
      windowed_efficiency_model by study, group, window and threshold.

unit_tests:
  - name: fragments_of_1_3_and_10_min_give_the_second_at_2_and_the_third_at_5
    model: sleep_length_model
    given:
      - input: ref('stg_methods')
        rows: [{study: s, shortest_sleep_length_min: 2, longest_sleep_length_min: 11, sleep_length_step_min: 3}]
      - input: ref('stg_night_methods')
        rows: [{night_id: a, study: s}]
      - input: ref('int_felt_nights')
        rows: [{night_id: a, subjective_sol_min: 12, objective_tib_min: 40, has_latency: true}]
      - input: ref('misperception_fragments')
        rows:
          - {night_id: a, since_in_bed_min: 4, duration_min: 1}
          - {night_id: a, since_in_bed_min: 7, duration_min: 3}
          - {night_id: a, since_in_bed_min: 15, duration_min: 10}
    expect:
      rows:
        - {sleep_length_min: 2, model_sol_min: 7, error_min: -5}
        - {sleep_length_min: 5, model_sol_min: 15, error_min: 3}
        - {sleep_length_min: 8, model_sol_min: 15, error_min: 3}
        - {sleep_length_min: 11, model_sol_min: 40, error_min: 28}

  - name: a_felt_latency_of_30_after_5_wake_10_sleep_12_wake_gives_25_and_13
    description: The second night is the same, but its latency is underestimated.
    model: misperception
    given:
      - input: ref('stg_night_methods')
        rows:
          - {night_id: a, reference_sfpi_min: 30, shortest_sleep_length_min: 0.5}
          - {night_id: b, reference_sfpi_min: 30, shortest_sleep_length_min: 0.5}
      - input: ref('int_felt_nights')
        rows:
          - {night_id: a, subjective_sol_min: 30, objective_sol_min: 5, objective_tib_min: 427, has_latency: true}
          - {night_id: b, subjective_sol_min: 4, objective_sol_min: 5, objective_tib_min: 427, has_latency: true}
      - input: ref('misperception_fragments')
        rows:
          - {night_id: a, since_in_bed_min: 5, duration_min: 10}
          - {night_id: a, since_in_bed_min: 27, duration_min: 400}
          - {night_id: b, since_in_bed_min: 5, duration_min: 10}
          - {night_id: b, since_in_bed_min: 27, duration_min: 400}
      - input: ref('int_felt_copies')
        rows: []
      - input: ref('sleep_length_model')
        rows:
          - {night_id: a, sleep_length_min: 10, error_min: -25}
          - {night_id: a, sleep_length_min: 20, error_min: -3}
          - {night_id: a, sleep_length_min: 60, error_min: -3}
          - {night_id: b, sleep_length_min: 10, error_min: 1}
    expect:
      format: csv
      rows: |
        night_id,sol_misperception_min,sdsl_min,sfpi_min,model_sol_min,explained_min,unexplained_min
        a,25,13,40,27,22,3
        b,-1,0,0.5,27,22,-23
