-- One row per scored night and state, with a single N1 epoch inside N2 or N3 counted as wake.
select night_id, state, n_bouts, weibull_shape, weibull_scale_min, weibull_rate_per_min, no_fit_reason
from {{ ref('int_bout_fits') }}
where n1_as_wake
order by night_id, state
