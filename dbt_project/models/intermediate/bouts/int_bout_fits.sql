-- One row per rule, scored night and state: a two-parameter Weibull by maximum likelihood, in minutes.
with samples as (
    -- Sorted, so that the last digits do not depend on the order in which threads deliver the rows.
    select n1_as_wake, night_id, state, list_sort(list(duration_min)) as durations
    from {{ ref('int_bouts') }}
    where in_fit
    group by all
),

fits as materialized (
    select n1_as_wake, night_id, state, len(durations) as n_bouts, weibull_fit(durations) as fit
    from samples
)

select
    n1_as_wake,
    night_id,
    state,
    coalesce(n_bouts, 0)::integer as n_bouts,
    fit.shape as weibull_shape,
    fit.scale as weibull_scale_min,
    1 / fit.scale as weibull_rate_per_min,
    case
        when coalesce(n_bouts, 0) < 2 then 'fewer than two bouts'
        when fit.shape is null then 'all bouts are equally long'
    end as no_fit_reason
from (select night_id from {{ ref('stg_scorings') }} where is_primary)
cross join (values ('NREM'), ('REM'), ('WAKE')) as states (state)
cross join (values (false), (true)) as rules (n1_as_wake)
left join fits using (n1_as_wake, night_id, state)
