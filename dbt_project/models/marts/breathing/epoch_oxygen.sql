-- One row per recorded epoch of the SpO2 channel, over the samples that are signal.
select
    night_id,
    channel,
    epoch,
    min(onset_s) as onset_s,
    sum(signal_s) as signal_s,
    sum(mean_pct * signal_s) / nullif(sum(signal_s), 0) as mean_spo2_pct,
    min(min_pct) as min_spo2_pct,
    sum(under_90_s) as under_90_s
from {{ measured('oxygen_epochs') }}
group by night_id, channel, epoch
order by night_id, epoch
