-- One row per scored night and state.
select night_id, state, n_bouts, weibull_shape, weibull_scale_min, weibull_rate_per_min, no_fit_reason
from {{ ref('int_bout_fits') }}
where not n1_as_wake
order by night_id, state
