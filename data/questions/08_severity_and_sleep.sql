-- Does insomnia severity go with recorded sleep or with felt sleep?
-- Pearson's correlation over people. `hypnodb analyze` gives tests and intervals.
select
    count(*) as people,
    round(corr(mean_isi_total, mean_tst_min), 2) as with_recorded_sleep,
    round(corr(mean_isi_total, mean_subjective_tst_min), 2) as with_felt_sleep
from subject_features
where mean_isi_total is not null and mean_subjective_tst_min is not null
