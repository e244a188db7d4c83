models:
  - name: epoch_spectra
    description: >
      One row per EEG channel and recorded epoch, scored or not, with its band powers: Welch's method over the
      epoch's clean windows. Powers are NULL with too few of them, and for a band beyond half the rate.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: epoch
        description: "{{ doc('recorded_epoch') }}"
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: stage
        description: The scored stage (W, N1, N2, N3, R or U). NULL outside the scoring, or without one.
      - name: n_clean_windows
        description: The windows that are not flat, clipped or far out. NULL if the channel was not analysed.
      - name: delta_uv2
        description: Delta power, {delta_band_hz} Hz.
        config: {meta: {title: Delta power}}
      - name: theta_uv2
        description: Theta power, {theta_band_hz} Hz.
        config: {meta: {title: Theta power}}
      - name: alpha_uv2
        description: Alpha power, {alpha_band_hz} Hz.
        config: {meta: {title: Alpha power}}
      - name: sigma_uv2
        description: Sigma power, {sigma_band_hz} Hz.
        config: {meta: {title: Sigma power}}
      - name: beta_uv2
        description: Beta power, {beta_band_hz} Hz.
        config: {meta: {title: Beta power}}
      - name: gamma_uv2
        description: Gamma power, {gamma_band_hz} Hz.
        config: {meta: {title: Gamma power}}
      - name: delta_beta_ratio
        description: Power at {ratio_delta_band_hz} Hz over that at {ratio_beta_band_hz} Hz.
        config:
          meta:
            title: Delta/beta ratio
            glossary:
              term: Delta/beta ratio
              definition: >-
                Delta power over beta power, on the central EEG unless it is called occipital. Less means lighter or
                more aroused sleep.
      - name: is_clean_nrem
        description: >
          Whether it is N2 or N3 like the epochs on both sides, is clean in every window, and holds no arousal
          or scored movement, artifact or breathing event.
      - name: n_windows
        description: The windows of {spectrum_window_s} s that fit in what is recorded of the epoch and touch no mark.
      - name: no_spectrum_reason
        description: Why it has no powers, such as flat, clipped, high amplitude or muscle activity.

  - name: epoch_psd
    description: >
      One row per EEG channel and epoch that has powers in epoch_spectra, with the whole spectrum from 0 Hz to
      half the rate. A view on the lake, so filter it by night_id.
    config: {meta: {may_leave: numbers, cites: [hermans]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: epoch
        description: "{{ doc('recorded_epoch') }}"
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: bin_hz
        description: The width of a frequency bin.
      - name: density_uv2_per_hz
        description: The mean density of the clean windows. Element i, counted from 1, lies at (i - 1) * bin_hz.

  - name: stage_spectra
    description: >
      One row per EEG channel, period and stage that occurs in it: mean band powers over the epochs in bed.
      Shares are of the sum of delta, theta, alpha, sigma and beta.
    config:
      meta:
        columns_from: [epoch_spectra]
        may_leave: numbers
        cites: [hermans]
        features:
          - by:
              role: &central {central_eeg: central}
              period: &night {night: night}
              stage: &stages {W: wake, N1: n1, N2: n2, N3: n3, R: rem}
            name: "{stage}_{column}"
            skip: [n_epochs]
            title: "{title} in {stage}"
            sets: {Bands in N2: n2_.*_uv2}
          - by: {role: *central, period: {first_cycle: first_cycle}, stage: *stages}
            name: "{period}_{stage}_{column}"
            only: &bands [delta_uv2, theta_uv2, alpha_uv2, sigma_uv2, beta_uv2, gamma_uv2, delta_beta_ratio]
            title: "{title} in {stage}, {period}"
            is_detail: true
          - by: {role: {occipital_eeg: occipital}, period: *night, stage: *stages}
            name: "{role}_{stage}_{column}"
            only: *bands
            title: "{role} {title} in {stage}"
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, channel, period, stage]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: period
        description: "{{ doc('eeg_period') }}"
        config: {meta: {may_leave: true}}
      - name: stage
        description: W, N1, N2, N3 or R.
      - name: n_epochs
        description: The epochs that have a spectrum. With none, the powers are NULL.
      - name: delta_uv2
        description: Mean delta power, {delta_band_hz} Hz.
      - name: theta_uv2
        description: Mean theta power, {theta_band_hz} Hz.
      - name: alpha_uv2
        description: Mean alpha power, {alpha_band_hz} Hz.
      - name: sigma_uv2
        description: Mean sigma power, {sigma_band_hz} Hz.
      - name: beta_uv2
        description: Mean beta power, {beta_band_hz} Hz.
      - name: gamma_uv2
        description: Mean gamma power, {gamma_band_hz} Hz.
      - name: delta_beta_ratio
        description: The mean of the epochs' ratios of power at {ratio_delta_band_hz} Hz to that at {ratio_beta_band_hz} Hz.
      - name: delta_pct
        description: Relative delta power, {delta_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative delta power}}
      - name: theta_pct
        description: Relative theta power, {theta_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative theta power}}
      - name: alpha_pct
        description: Relative alpha power, {alpha_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative alpha power}}
      - name: sigma_pct
        description: Relative sigma power, {sigma_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative sigma power}}
      - name: beta_pct
        description: Relative beta power, {beta_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative beta power}}
      - name: gamma_pct
        description: Relative gamma power, {gamma_band_hz} Hz, over the sum of delta to beta.
        config: {meta: {title: Relative gamma power}}

  - name: stage_bands
    description: >
      One row per EEG channel, period, stage and band: the bands of stage_spectra, and those under [methods.bands].
    config:
      meta:
        columns_from: [stage_spectra]
        may_leave: numbers
        cites: [hermans]
        features:
          - by: {role: *central, period: *night, stage: *stages}
            each: band
            name: "{stage}_{band}_uv2"
            only: [power_uv2]
            title: "{band} power in {stage}"
            sets: {Bands in N2: n2_.*}
          - by: {role: *central, period: *night, stage: *stages}
            each: band
            name: "{stage}_{band}_pct"
            only: [relative_pct]
            title: Relative {band} power in {stage}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, period, stage, band]}}]
    columns:
      - name: band
        description: The band's name.
        config: {meta: {may_leave: true}}
      - name: power_uv2
        description: Mean power in the band. NULL if it reaches beyond half the sampling rate.
      - name: relative_pct
        description: Relative power in the band, over the sum of delta to beta.
        config: {meta: {title: Relative power}}
      - name: low_hz
        description: The band's low edge, which is included.
        config: {meta: {title: Low edge}}
      - name: high_hz
        description: The band's high edge, which is included.
        config: {meta: {title: High edge}}

  - name: delta_points
    description: One row per EEG channel and clean NREM epoch in bed, the points behind delta_decline.
    config: {meta: {may_leave: numbers, cites: [lunsford_avery, aeschbach]}}
    data_tests: [has_key: {arguments: {columns: [night_id, channel, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: epoch
        description: "{{ doc('epoch') }}"
      - name: since_onset_min
        description: From sleep onset to the start of the epoch.
        config: {meta: {title: Time since sleep onset}}
      - name: nrem_episode
        description: The cycle whose NREM episode it is in. NULL from the start of that cycle's REM episode on.
      - name: delta_uv2
        description: Delta power.
        config: {meta: {title: Delta power}}

  - name: delta_decline
    description: >
      One row per EEG channel of a scored night and method: how delta power in clean NREM falls over the night,
      as a line and as an exponential, after Lunsford-Avery et al.
    config:
      meta:
        may_leave: numbers
        cites: [lunsford_avery, aeschbach]
        features:
          - by: {role: *central, method: {all_epochs: all}}
            name: "delta_{column}"
            skip: [n_points, delta_sleep_ratio, clean_nrem_pct]
          - by: {role: *central, method: {all_epochs: all}}
            only: [delta_sleep_ratio, clean_nrem_pct]
          - by: {role: *central, method: {peak: peak, mean: mean, total: total}}
            name: "delta_{method}_{column}"
            skip: [n_points, delta_sleep_ratio, clean_nrem_pct, is_included]
            title: "{title}, by each episode's {method}"
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, channel, method]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: method
        description: all_epochs, the one to prefer, or one point per NREM episode, its peak, mean or total.
        config: {meta: {may_leave: true}}
      - name: n_points
        description: The epochs or episodes in the fit.
      - name: slope_uv2_per_min
        description: Linear delta decline, the slope of the line. Negative where delta falls.
        config: {meta: {title: Linear slope of delta power}}
      - name: initial_uv2
        description: Initial delta power, the line's value at sleep onset.
        config: {meta: {title: "Initial delta power, linear fit"}}
      - name: decay_per_min
        description: Exponential delta decline, r in a * exp(-r * t). Positive where delta falls.
        config: {meta: {title: Exponential decay of delta power}}
      - name: exp_initial_uv2
        description: Initial delta power, the exponential's value at sleep onset.
        config: {meta: {title: "Initial delta power, exponential fit"}}
      - name: is_included
        description: Whether clean NREM is over {decline_least_clean_pct} % of sleep (decline_least_clean_pct).
        config: {meta: {title: Included in delta decline}}
      - name: clean_nrem_pct
        description: Clean NREM as a share of sleep. The same for all methods.
        config: {meta: {title: Clean NREM as a share of sleep}}
      - name: delta_sleep_ratio
        description: Mean delta power of NREM episode 1 over that of episode 2. The same for all methods.
      - name: no_fit_reason
        description: Why a fit is NULL.

  - name: signal_quality
    description: >
      One row per EEG, EOG, EMG and ECG channel, over the epochs in bed, or the whole recording without them. A
      window can have several faults.
    config:
      meta:
        may_leave: numbers
        features:
          - by: {role: *central}
            name: "{role}_eeg_{column}"
            only: [clean_pct, flat_pct, clipped_pct, mains_pct]
            title: "{title}, {role} EEG"
            is_recent: true
          - by:
              role:
                {occipital_eeg: occipital_eeg, eog_left: eog_left, eog_right: eog_right, chin_emg: chin_emg, ecg: ecg}
            name: "{role}_{column}"
            only: [clean_pct]
            title: "{title}, {role}"
            words: {eog_left: left EOG, eog_right: right EOG}
            is_detail: true
            is_recent: true
    data_tests: [has_key: {arguments: {columns: [night_id, channel]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: channel
        description: "{{ doc('channel') }}"
      - name: n_windows
        description: The spectral windows that were judged.
      - name: flat_pct
        description: The share of windows that are flat. For EEG, an eighth of a window is enough.
        config: {meta: {title: Flat signal}}
      - name: clipped_pct
        description: The share of windows that reach a level at which the signal is cut off.
        config: {meta: {title: Clipped signal}}
      - name: high_amplitude_pct
        description: The share of windows that are far out in amplitude. EEG only.
      - name: muscle_pct
        description: The share of windows that are far out in muscle-band power. EEG only.
      - name: clean_pct
        description: The share of windows with none of these faults.
        config: {meta: {title: Clean signal}}
      - name: typical_rms_uv
        description: The median over epochs of the RMS amplitude, those with a flat window left out.
      - name: mains_hz
        description: 50 or 60, whichever stands out more. NULL at rates below 100 Hz.
        config: {meta: {title: Mains frequency}}
      - name: mains_uv2
        description: The median power within 0.5 Hz of mains_hz.
        config: {meta: {title: Mains power}}
      - name: mains_ratio
        description: The median density at mains_hz over that 2 to 5 Hz below it. About 1 or less without hum.
      - name: mains_pct
        description: The share of epochs in which that ratio is over {mains_noise_ratio} (mains_noise_ratio).
        config: {meta: {title: Epochs with mains noise}}
      - name: most_alike_channel
        description: The other recorded channel of the same rate that it correlates with most, in either sign.
        config: {meta: {masked_as: channel}}
      - name: most_alike_correlation
        description: That correlation, as the mean over up to 48 pieces of 4 s spread over the recording.
      - name: not_analysed_reason
        description: Why its windows could not be judged.
