-- One row per night and scale of the cross-wavelet transform of TAB3 against TAB1 (Chouvarda et al.).
select night_id, scale, cross_magnitude, cross_phase_rad, phase_consistency, coherence
from (select night_id, unnest(linkage.by_scale, max_depth := 2) from {{ measured('cap_transforms') }})
order by night_id, scale
