models:
  - name: spindles
    description: >
      One row per spindle found by the A7 rule of Lacourse et al., by default in N2 and N3 of the central EEG.
    config: {meta: {may_leave: numbers, cites: [lacourse]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, onset_s]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_s
        description: How long its sigma power and covariance stay over their thresholds.
      - name: stage
        description: The stage in which it starts.
      - name: frequency_hz
        description: The peak of its spectrum in the sigma signal, to 0.05 Hz.
      - name: amplitude_uv
        description: Its peak-to-peak amplitude in the sigma signal.
      - name: is_slow
        description: Whether it is below {slow_spindle_below_hz} Hz (slow_spindle_below_hz).
      - name: epoch
        description: The epoch in which it starts.
      - name: peak_s
        description: When its envelope is highest.
      - name: slow_wave_phase_rad
        description: >
          The phase of the slow wave in which its peak lies: 0 at the positive peak, ±π at the trough. NULL if it
          lies in none.

  - name: spindle_summary
    description: >
      One row per channel searched for spindles and period, over N2 in bed. N2 that is not recorded, or is flat,
      does not count.
    config: {meta: {may_leave: numbers, cites: [lacourse]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, period]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: period
        description: "{{ doc('eeg_period') }}"
        config: {meta: {may_leave: true}}
      - name: searched_n2_min
        description: The N2 that was searched.
        config: {meta: {title: N2 searched}}
      - name: n_spindles
        description: The spindles that start in it.
      - name: slow_spindles_per_min
        description: "{{ doc('slow_spindles_per_min') }}"
        config: {meta: {title: Density of slow spindles}}
      - name: fast_spindles_per_min
        description: "{{ doc('fast_spindles_per_min') }}"
        config: {meta: {title: Density of fast spindles}}
      - name: spindles_per_min
        description: "{{ doc('spindles_per_min') }}"
        config: {meta: {title: Spindle density}}
      - name: spindle_amplitude_uv
        description: "{{ doc('spindle_amplitude_uv') }}"
      - name: spindle_duration_s
        description: "{{ doc('spindle_duration_s') }}"
      - name: spindle_frequency_hz
        description: "{{ doc('spindle_frequency_hz') }}"
      - name: no_spindles_reason
        description: "{{ doc('no_spindles_reason') }}"

  - name: arousals
    description: >
      One row per arousal: the scored ones where a night has any, else those detected in the central EEG. The
      detector is not validated against human scoring.
    config: {meta: {may_leave: numbers, cites: [aasm]}}
    data_tests: [has_key: {arguments: {columns: [night_id, onset_s]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: The channel that it was detected in, or scored on as the file names it.
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_s
        description: How long it lasts. NULL where the scoring does not say.
      - name: stage
        description: The stage in which it starts. NULL outside the scoring.
      - name: source
        description: scored or detected.
        config: {meta: {may_leave: true}}
      - name: epoch
        description: The epoch in which it starts. NULL outside the scoring.

  - name: microstructure
    description: >
      One row per period of each night with EEG or scored arousals: spindle densities and arousal indices in
      bed. What could not be measured is NULL and has a reason.
    config:
      meta:
        columns_from: [spindle_summary]
        may_leave: numbers
        cites: [hermans, aasm, lacourse]
        features:
          - by: {period: {night: night}}
            sets: {"Spindles, slow waves": spindles_per_min|spindle_amplitude_uv}
          - by: {period: {night: night}}
            only: [arousal_source]
          - by: {period: {first_cycle: first_cycle}}
            name: "{period}_{column}"
            title: "{title}, {period}"
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, period]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: period
        description: "{{ doc('eeg_period') }}"
      - name: slow_spindles_per_min
        description: "{{ doc('slow_spindles_per_min') }}"
      - name: fast_spindles_per_min
        description: "{{ doc('fast_spindles_per_min') }}"
      - name: nrem_arousals_per_h
        description: Arousals that start in NREM sleep, per hour of it.
        config: {meta: {title: Arousals in NREM}}
      - name: rem_arousals_per_h
        description: Arousals that start in REM, per hour of it. Detecting them needs a chin EMG.
        config: {meta: {title: Arousals in REM}}
      - name: spindles_per_min
        description: "{{ doc('spindles_per_min') }}"
      - name: spindle_amplitude_uv
        description: "{{ doc('spindle_amplitude_uv') }}"
      - name: spindle_duration_s
        description: "{{ doc('spindle_duration_s') }}"
      - name: spindle_frequency_hz
        description: "{{ doc('spindle_frequency_hz') }}"
      - name: arousals_per_h
        description: >
          Arousal index: all arousals in bed, those in wake epochs too, per hour of sleep. REM is left out where it
          could not be searched.
        config: {meta: {title: Arousal index}}
      - name: spindle_channel
        description: The channel that the spindle measures come from.
        config: {meta: {masked_as: channel}}
      - name: arousal_source
        description: scored or detected.
        config: {meta: {may_leave: true}}
      - name: no_spindles_reason
        description: "{{ doc('no_spindles_reason') }}"
      - name: no_arousals_reason
        description: Why an arousal index is NULL.
