models:
  - name: slow_waves
    description: >
      One row per slow wave, after Massimini et al. 2004 with YASA's limits, by default in N2 and N3 of the central
      EEG. Amplitudes are those at 0.3 to 1.5 Hz.
    config: {meta: {may_leave: numbers, cites: [massimini]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, onset_s]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_s
        description: How long its negative and its positive half wave last together.
      - name: trough_s
        description: When it is lowest.
      - name: stage
        description: The stage at its trough.
      - name: peak_to_peak_uv
        description: Its amplitude from the trough to the positive peak.
      - name: slope_uv_per_s
        description: How fast it rises from the trough to the zero line.
      - name: trough_uv
        description: Its lowest value.
      - name: epoch
        description: The epoch of its trough.

  - name: slow_wave_summary
    description: >
      One row per channel searched for slow waves, over N2 and N3 in bed, with their coupling to that channel's
      spindles. Signal that is flat or marked does not count.
    config:
      meta:
        may_leave: numbers
        cites: [massimini]
        features:
          - by: {role: {central_eeg: central}}
            skip: [searched_min, negative_sharper_pct]
            sets: {"Spindles, slow waves": slow_waves_per_min|slow_wave_amplitude_uv|coupled_pct}
            is_recent: true
    data_tests: [has_key: {arguments: {columns: [night_id, channel]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: searched_min
        description: The N2 and N3 that were searched.
      - name: n_slow_waves
        description: >
          Slow waves: those whose trough lies in the searched time.
      - name: slow_waves_per_min
        description: >
          Slow wave density: slow waves per minute of N2 and N3 (Massimini et al. 2004).
        config: {meta: {title: Slow wave density}}
      - name: slow_wave_amplitude_uv
        description: >
          Slow wave amplitude: the mean from trough to peak.
      - name: slow_wave_duration_s
        description: >
          Slow wave duration: the mean.
      - name: slow_wave_slope_uv_per_s
        description: >
          Slow wave slope: the mean rise from the trough to the zero line.
      - name: n_coupled_spindles
        description: >
          Coupled spindles: those whose peak lies within a slow wave.
      - name: coupled_pct
        description: >
          Coupled share of spindles: those of N2 and N3 whose peak lies within a slow wave.
        config: {meta: {title: Coupled share of spindles}}
      - name: chance_coupled_pct
        description: >
          Coupled share by chance: the share of time that slow waves fill, in the stages of the spindles.
        config: {meta: {title: Coupled share by chance}}
      - name: coupling_phase_rad
        description: >
          Coupling phase: the circular mean of the slow waves' phase at the spindles' peaks. 0 is the positive peak
          and ±π the trough.
      - name: coupling_strength
        description: >
          Coupling strength: the length of the mean phase vector, from 0 to 1. It is too high where few spindles are
          coupled.
      - name: negative_sharper_pct
        description: >
          How often a large negative half wave is shorter than a large positive one. Under 50 % suggests that a
          referential lead is inverted.
      - name: no_slow_waves_reason
        description: Why the channel has no values. NULL if it has.

  - name: aperiodic
    description: >
      One row per EEG channel and stage: the line through log10 power against log10 frequency of the stage's mean
      spectrum in bed, from 30 to 45 Hz.
    config:
      meta:
        may_leave: numbers
        features:
          - by: {role: {central_eeg: central}, stage: {W: wake, N1: n1, N2: n2, N3: n3, R: rem}}
            name: "{stage}_aperiodic_{column}"
            only: [slope]
            title: "{title} in {stage}"
            sets: {"Spindles, slow waves": n2_.*}
            is_recent: true
    data_tests: [has_key: {arguments: {columns: [night_id, channel, stage]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: stage
        description: The stage, as in epochs.
      - name: slope
        description: The aperiodic slope. The more negative, the faster power falls with frequency.
        config: {meta: {title: Aperiodic slope}}
      - name: intercept
        description: The line's log10 power at 1 Hz, for power in µV²/Hz.
      - name: r_squared
        description: The share of variance that the line explains.
        config: {meta: {title: R²}}
      - name: n_epochs
        description: The epochs in the mean spectrum.
      - name: no_slope_reason
        description: >
          Why there is no line, such as a rate or a low-pass filter that does not reach 45 Hz. NULL if there is one.
