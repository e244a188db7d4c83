-- One row per night, CAP series and scale of a discrete wavelet transform (Chouvarda et al.).
with each_series as (
    select night_id, unnest(each_series, max_depth := 2)
    from {{ measured('cap_transforms') }}
)

select night_id, series, scale, energy_pct, entropy, own_scale_entropy
from (select night_id, series, unnest(scales, max_depth := 2) from each_series)
order by night_id, series, scale
