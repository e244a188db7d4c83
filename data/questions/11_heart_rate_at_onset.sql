-- Does the heart slow down at sleep onset?
-- The 10 minutes after onset against the 10 before, in the nights that have both.
select
    group_name,
    count(*) as nights,
    round(median(after_onset_heart_rate_bpm - before_onset_heart_rate_bpm), 1) as change_bpm
from night_features
where after_onset_heart_rate_bpm is not null and before_onset_heart_rate_bpm is not null
group by all
order by all
