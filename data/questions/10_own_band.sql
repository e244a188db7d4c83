-- What is the power in a band of my own?
-- `band_power` works on the stored samples, and rejects no artifacts. Choose nights first: each is a file to read.
with one_night as (
    select night_id, channel from channels where role = 'central_eeg' order by night_id limit 1
)

select night_id, stage, round(median(band_power(samples, rate_hz, 0.5, 1.25)), 1) as slow_oscillation_uv2
from signal_epochs
inner join one_night using (night_id, channel)
inner join epochs using (night_id, onset_s)
where in_bed
group by all
order by all
