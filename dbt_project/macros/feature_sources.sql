{#
    Where the measures of night_features and subject_features come from. Every number and flag of `model` is taken,
    unless `only` or `skip` says otherwise.

    by          The model's key besides the night. Each value maps to its word in the name; others are left out.
                `role` stands for the channel that has that role.
    rows        In place of `by`: the combinations to take, each value being its own word.
    each        A further key whose values the studies decide: band, scale or scale_with_categories.
    name        The feature's name, from those words and {column}. The default is the column's own.
    aggregate   What makes one value of several rows. `preface` says so in the description.
    absent_is_zero   A missing row counts as 0 where the night has the first value of `by` at all.
    where       A condition on the rows to take.
    having      A condition on a night's rows together. A night that fails it has NULL in all of these columns.
    is_detail   Left out of subject_features, which would otherwise be thousands of columns wide.
    is_recent   It came after the first release, so a user's column of the same name keeps that name and its values.
                Ours then ends in _computed, and fills the user's empty cells.
    per         subject: it goes to subject_features directly, and so covers people without a recorded night.
#}
{% macro feature_sources() %}
{% set sources %}
- model: night_summary
- model: int_night_rollups
- model: sleep_timing
  is_detail: true
  is_recent: true

# Self-reports
- model: int_night_scores
  each: scale
  name: "{instrument}_{scale}"
  only: [score]
  is_detail: true
- model: int_night_scores
  each: scale_with_categories
  name: "{instrument}_{scale}_category"
  only: [category]
- model: misperception
  skip: [objective_sol_min, objective_tst_min, objective_waso_min, objective_tib_min]
- model: diaries
  name: "diary_{column}"
  only: [tib_min, sleep_efficiency_pct, n_awakenings, quality]
  is_detail: true
- model: sleep_length_leave_one_out
  only: [predicted_sol_min, prediction_error_min]
  is_detail: true
- model: research_flags
  by: {flag: {paradoxical_index: index, paradoxical_latency: latency, paradoxical_sleep_time: sleep_time}}
  name: "is_paradoxical_by_{flag}"

# Cycles, transitions and bouts
- model: cycles
  by: {cycle: {1: first_cycle}}
  name: "{cycle}_{column}"
  skip: [onset_s, nrem_onset_s, rem_onset_s]
- model: stage_transitions
  by:
    from_stage: &stages {W: wake, N1: n1, N2: n2, N3: n3, R: rem}
    to_stage: *stages
  name: "{from_stage}_to_{to_stage}_{column}"
  only: [probability]
  absent_is_zero: true
  having: count(*) filter (from_stage in ('N12', 'N', 'S') or to_stage in ('N12', 'N', 'S')) = 0
  is_detail: true
- model: bout_survival
  by: {state: {NREM: nrem, REM: rem, WAKE: wake}}
  name: "{state}_{column}"
- model: bout_survival
  by: {state: {SLEEP: sleep}}
  name: "{state}_{column}"
  is_recent: true
- model: bout_survival_n1_as_wake
  by: {state: {NREM: nrem, WAKE: wake}}
  name: "n1_as_wake_{state}_{column}"
  is_detail: true
- model: bout_survival_by_part
  by: {part: &thirds {1: first_third, 2: second_third, 3: last_third}, state: {NREM: nrem, REM: rem, WAKE: wake}}
  name: "{part}_{state}_{column}"
  skip: [weibull_rate_per_min]
  is_detail: true
  is_recent: true
- model: int_part_rollups
  by: {part: *thirds}
  name: "{part}_{column}"
  is_detail: true
  is_recent: true
- model: scorer_agreement
  name: "scorer_{column}"
  only: [accuracy_pct, kappa]
  aggregate: avg
  where: not with_stager
  preface: Mean over the night's pairs of scorers, without the build's own stager.
- model: staging_summary
  name: "staging_{column}"
  only: [mean_confidence, doubtful_pct]

# EEG
- model: stage_spectra
  by: {role: &central {central_eeg: central}, period: &night {night: night}, stage: *stages}
  name: "{stage}_{column}"
  skip: [n_epochs]
- model: stage_spectra
  by: {role: *central, period: &first_cycle {first_cycle: first_cycle}, stage: *stages}
  name: "{period}_{stage}_{column}"
  only: &bands [delta_uv2, theta_uv2, alpha_uv2, sigma_uv2, beta_uv2, gamma_uv2, delta_beta_ratio]
  is_detail: true
- model: stage_spectra
  by: {role: {occipital_eeg: occipital}, period: *night, stage: *stages}
  name: "{role}_{stage}_{column}"
  only: *bands
  is_detail: true
- model: stage_bands
  by: &added_bands {role: *central, period: *night, stage: *stages}
  each: band
  name: "{stage}_{band}_uv2"
  only: [power_uv2]
- model: stage_bands
  by: *added_bands
  each: band
  name: "{stage}_{band}_pct"
  only: [relative_pct]
- model: delta_decline
  by: {role: *central, method: &all_epochs {all_epochs: all}}
  name: "delta_{column}"
  skip: [n_points, delta_sleep_ratio, clean_nrem_pct]
- model: delta_decline
  by: {role: *central, method: *all_epochs}
  only: [delta_sleep_ratio, clean_nrem_pct]
- model: delta_decline
  by: {role: *central, method: {peak: peak, mean: mean, total: total}}
  name: "delta_{method}_{column}"
  skip: [n_points, delta_sleep_ratio, clean_nrem_pct, is_included]
  is_detail: true
- model: microstructure
  by: {period: *night}
- model: microstructure
  by: {period: *night}
  only: [arousal_source]
- model: microstructure
  by: {period: *first_cycle}
  name: "{period}_{column}"
  is_detail: true
- model: slow_wave_summary
  by: {role: *central}
  skip: [searched_min, negative_sharper_pct]
  is_recent: true
- model: aperiodic
  by: {role: *central, stage: *stages}
  name: "{stage}_aperiodic_{column}"
  only: [slope]
  is_recent: true

# Signal quality
- model: signal_quality
  by: {role: *central}
  name: "{role}_eeg_{column}"
  only: [clean_pct, flat_pct, clipped_pct, mains_pct]
  is_recent: true
- model: signal_quality
  by: {role: {occipital_eeg: occipital_eeg, eog_left: eog_left, eog_right: eog_right, chin_emg: chin_emg, ecg: ecg}}
  name: "{role}_{column}"
  only: [clean_pct]
  is_detail: true
  is_recent: true

# Breathing, oxygen and legs
- {model: breathing_summary, is_recent: true}
- {model: oxygen_summary, is_recent: true}
- {model: oxygen_summary, only: [desaturation_source], is_recent: true}
- {model: limb_summary, is_recent: true}

# Heart
- model: heart_summary
  skip: [n_beats, is_ecg_inverted]
- model: stage_hrv
  by: {stage: *stages}
  name: "{stage}_{column}"
  only: [heart_rate_bpm, sdnn_ms, rmssd_ms, lf_nu_pct, hf_nu_pct, lf_hf_ratio]
  is_detail: true
- model: onset_hrv
  by: {period: {first_in_bed: first_in_bed, before_onset: before_onset, after_onset: after_onset}}
  name: "{period}_{column}"
  only: [heart_rate_bpm, log_lf_nu, log_hf_nu, lf_hf_ratio, hf_peak_hz]
- model: onset_hrv
  by: {period: {after_onset: any}}
  name: "onset_hrv_{column}"
  only: [is_included]

# Cyclic alternating pattern
- model: cap_summary
  skip: [nrem_min]
- model: cap_stage_rates
  by: {stage: {N1: n1, N2: n2, N3: n3, S3: s3, S4: s4}}
  name: "{stage}_{column}"
  only: [cap_rate_pct]
- model: cap_dynamics
  by: {series: {TAB1: tab1, TAB2: tab2, TAB3: tab3, TABA: taba}}
  name: "{series}_{column}"
- model: cap_wavelets
  by:
    series: {TABA: taba}
    scale: { {% for scale in range(1, 13) %}{{ scale }}: scale_{{ scale }}, {% endfor %} }
  name: "{series}_{scale}_{column}"
  is_detail: true

# Vigilance topics. A person's nights may have different models, so none is averaged.
- model: topic_nights
  name: "topic_{column}"
  only: [model_id]
- model: topic_summary
  by: {topic: &topics {1: "1", 2: "2", 3: "3", 4: "4", 5: "5", 6: "6"}}
  name: "topic_{topic}_{column}"
  only: [mean_probability, stable_pct, dominance]
  is_detail: true
- model: topic_transitions
  by: {from_topic: *topics, to_topic: *topics}
  name: "topic_{from_topic}_to_{to_topic}_{column}"
  only: [probability]
  is_detail: true
- model: topic_cooccurrence
  rows: [{% for dominant in '123456' %}{% for other in '123456' if other != dominant %}
    {dominant_topic: "{{ dominant }}", topic: "{{ other }}"},{% endfor %}{% endfor %} ]
  name: "topic_{topic}_in_{dominant_topic}_{column}"
  only: [cooccurrence]
  is_detail: true

# People
- model: questionnaire_scores
  per: subject
  each: scale
  name: "mean_{instrument}_{scale}"
  only: [score]
  aggregate: avg
  preface: Mean over the person's forms.
- model: diary_summary
  per: subject
  skip: [n_entries, n_linked_entries, n_contradictory_entries]
- model: subject_rhythms
  per: subject
  where: is_primary
  skip: [n_nights, is_primary]
  is_recent: true
- model: subject_rhythms
  per: subject
  by: {measured_by: {diary: diary}}
  name: "{measured_by}_{column}"
  only: [midpoint_h, social_jetlag_h]
  is_recent: true
{% endset %}
{{ return(fromyaml(sources)) }}
{% endmacro %}
