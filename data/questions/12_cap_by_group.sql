-- Is NREM sleep less stable in one group?
-- The cyclic alternating pattern, for the nights that were scored for it.
select
    study,
    group_name,
    count(*) as nights,
    round(median(cap_rate_pct), 1) as cap_rate_pct,
    round(median(a3_pct), 2) as a3_pct
from night_features
where cap_rate_pct is not null
group by all
order by all
