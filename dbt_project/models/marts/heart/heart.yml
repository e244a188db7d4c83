models:
  - name: beats
    description: >
      One row per heartbeat, found in the ECG or listed in a beats file. A view on the lake.
    config: {meta: {may_leave: numbers, cites: [kathirvel]}}
    data_tests: [has_key: {arguments: {columns: [night_id, time_s]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: time_s
        description: The time of its R peak, from the start of the recording, or of the scoring where there is none.
      - name: rr_s
        description: >
          The interval since the beat before. NULL for the first beat, and after a gap in the recording or a
          stretch of ECG that cannot be read.
        config: {meta: {title: RR interval}}
      - name: is_kept
        description: >
          Whether the interval is used. It is not if it is NULL, over {longest_rr_s} s, under {shortest_rr_s} s, or under
          {least_rr_ratio} of the one before.

  - name: epoch_hrv
    description: >
      One row per epoch of each night with beats: heart rate variability in the {hrv_window_s} s centred on it. The
      measures are NULL if under {hrv_least_coverage_pct} % of that time is in kept intervals, or if the recording has a gap in it. Intervals
      that do not vary have no spectrum.
    config: {meta: {may_leave: numbers, cites: [nano, kathirvel]}}
    data_tests: [has_key: {arguments: {columns: [night_id, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: epoch
        description: >
          The epoch's number on the primary scoring's grid, from 0. Without a scoring, epochs count from time 0.
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: stage
        description: The epoch's stage, as in epochs. NULL without a scoring.
      - name: in_bed
        description: Whether the epoch lies between lights off and on. NULL without a scoring.
      - name: coverage_pct
        description: The share of the window's time that lies in kept intervals.
      - name: heart_rate_bpm
        description: >
          The heart rate: 60 s over the mean kept interval.
      - name: sdnn_ms
        description: The standard deviation of the kept intervals.
      - name: rmssd_ms
        description: The root mean square of the differences between kept intervals that follow one another.
      - name: vlf_ms2
        description: The power of the intervals at very low frequencies ({hrv_vlf_hz} Hz).
        config: {meta: {title: VLF power}}
      - name: lf_ms2
        description: The power of the intervals at low frequencies (LF, {hrv_lf_hz} Hz).
        config: {meta: {title: LF power}}
      - name: hf_ms2
        description: The power of the intervals at high frequencies (HF, {hrv_hf_hz} Hz).
        config: {meta: {title: HF power}}
      - name: total_ms2
        description: The power of the intervals from {hrv_total_hz} Hz.
        config: {meta: {title: Total power}}
      - name: lf_nu_pct
        description: LF power as a share of the total less the very low frequencies.
        config: {meta: {title: Normalised LF power}}
      - name: hf_nu_pct
        description: HF power as a share of the total less the very low frequencies.
        config: {meta: {title: Normalised HF power}}
      - name: log_lf_nu
        description: The natural logarithm of a window's lf_nu_pct.
        config:
          meta:
            title: Log of normalised LF power
            glossary: &lf_and_hf
              term: LF and HF
              definition: >-
                The low and the high frequency band of heart rate variability. Normalised power is a share of their sum.
      - name: log_hf_nu
        description: The natural logarithm of a window's hf_nu_pct.
        config: {meta: {title: Log of normalised HF power, glossary: *lf_and_hf}}
      - name: lf_hf_ratio
        description: LF power over HF power.
        config: {meta: {title: LF/HF ratio, glossary: *lf_and_hf}}
      - name: hf_peak_hz
        description: >
          The frequency of the greatest HF power, which follows breathing. Where LF power dominates, it is the
          band's edge.
        config: {meta: {title: HF peak frequency}}
      - name: breathing_hz
        description: >
          The frequency of the highest true peak in the HF band, an estimate of the breathing rate. NULL without a
          peak.
        config: {meta: {title: Breathing rate}}
      - name: ar_order
        description: The order of the autoregressive model, chosen by AIC.
        config: {meta: {title: Autoregressive order}}

  - name: stage_hrv
    description: >
      One row per night with beats and stage in bed: the means of epoch_hrv over the epochs of that stage.
    config:
      meta:
        columns_from: [epoch_hrv]
        may_leave: numbers
        cites: [nano, kathirvel]
        features:
          - by: {stage: {W: wake, N1: n1, N2: n2, N3: n3, R: rem}}
            name: "{stage}_{column}"
            only: [heart_rate_bpm, sdnn_ms, rmssd_ms, lf_nu_pct, hf_nu_pct, lf_hf_ratio]
            title: "{title} in {stage}"
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, stage]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: stage
        description: W, N1, N2, N3 or R.
      - name: n_epochs
        description: The epochs of the stage that have values.

  - name: onset_hrv
    description: >
      Three rows per night with beats: the means of epoch_hrv in the periods around sleep onset, which here is the
      first of three sleep epochs in a row. A night that is not included keeps the values it has.
    config:
      meta:
        columns_from: [epoch_hrv]
        may_leave: numbers
        cites: [nano, kathirvel]
        features:
          - by: {period: {first_in_bed: first_in_bed, before_onset: before_onset, after_onset: after_onset}}
            name: "{period}_{column}"
            only: [heart_rate_bpm, log_lf_nu, log_hf_nu, lf_hf_ratio, hf_peak_hz]
            title: "{title}, {period}"
            words:
              first_in_bed: first minutes in bed
              before_onset: before sleep onset
              after_onset: after sleep onset
          - by: {period: {after_onset: any}}
            name: "onset_hrv_{column}"
            only: [is_included]
    data_tests: [has_key: {arguments: {columns: [night_id, period]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: period
        description: >
          first_in_bed (the first {hrv_period_min} min in bed), before_onset (as long before onset) or after_onset (as
          long from it). Onset here is the start of the first {sustained_sleep_s} s of unbroken sleep.
        config: {meta: {may_leave: true}}
      - name: n_windows
        description: >
          The windows that are averaged. They fit inside it, have values, and are wholly wake
          in bed (before onset) or wholly sleep (after it).
      - name: onset_latency_min
        description: From the first epoch in bed to this onset. It equals sol_sustained_min of night_summary.
        config: {meta: {title: Latency to sleep onset}}
      - name: is_included
        description: >
          Whether the night has a latency of {hrv_least_latency_min} min or more, {hrv_wake_before_onset_s} s of unbroken
          wake just before onset, and {hrv_sleep_from_onset_s} s of unbroken sleep from it.
        config: {meta: {title: Included in HRV at sleep onset}}
      - name: exclusion_reason
        description: The first of those conditions that fails. NULL for a night that is included.
        config: {meta: {may_leave: true}}

  - name: heart_summary
    description: >
      One row per night with an ECG or a beats file: the source and quality of its beats, and means in sleep.
    config:
      meta:
        may_leave: numbers
        cites: [nano, kathirvel]
        features:
          - skip: [n_beats, is_ecg_inverted]
            sets: {Heart: sleep_.*}
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: beat_source
        description: ecg, or file for a beats file.
        config: {meta: {may_leave: true}}
      - name: ecg_channel
        description: The channel in which the beats were found. NULL for a beats file.
        config: {meta: {masked_as: channel}}
      - name: is_ecg_inverted
        description: >
          Whether the main deflection of the QRS complex points down. NULL for a beats file, or without beats.
      - name: n_beats
        description: The number of heartbeats.
      - name: kept_beats_pct
        description: The share of the heartbeats whose interval is kept.
      - name: beat_coverage_pct
        description: >
          The share of the recording that lies in kept intervals; for a beats file, of the time from its first
          beat to its last.
      - name: hrv_coverage_pct
        description: >
          The share of the epochs in bed that have heart rate variability; without a scoring, of all epochs.
      - name: sleep_heart_rate_bpm
        description: The mean heart rate of the sleep epochs.
        config: {meta: {title: Heart rate in sleep}}
      - name: sleep_sdnn_ms
        description: The mean over the sleep epochs of the intervals' standard deviation in {hrv_window_s} s.
        config: {meta: {title: SDNN in sleep}}
      - name: sleep_rmssd_ms
        description: The mean over the sleep epochs of the root mean square of successive differences.
        config: {meta: {title: RMSSD in sleep}}
      - name: sleep_lf_hf_ratio
        description: The mean over the sleep epochs of LF power over HF power.
        config: {meta: {title: LF/HF ratio in sleep}}
