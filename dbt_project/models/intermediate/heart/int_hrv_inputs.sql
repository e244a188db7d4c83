-- One row per night with an ECG or a beats file: its epochs, and where its beats come from.
-- Without a scoring, epochs count from time 0 to the end of the recording or the beats.
select
    night_id,
    coalesce(scorings.first_onset_s, 0) as first_onset_s,
    coalesce(scorings.epoch_s, beats.epoch_s) as epoch_s,
    coalesce(scorings.n_epochs, greatest(ceil(round(beats.end_s / beats.epoch_s, 6)), 0))::integer as n_epochs,
    methods.hrv_window_s as window_s,
    beats.source,
    beats.channel,
    beats.is_inverted,
    beats.n_beats,
    coalesce(list_sum({{ is_kept_intervals('beats.intervals_s', 'methods') }}::integer[]), 0)::integer as n_kept,
    beats.coverage_pct
from {{ measured('beats') }} as beats
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
left join (from {{ ref('stg_scorings') }} where is_primary) as scorings using (night_id)
