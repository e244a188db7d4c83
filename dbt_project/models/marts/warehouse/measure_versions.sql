-- One row per study, measure and version of it that made any of the study's values.
select study, kind, name, code_hash, numpy_version, scipy_version, mne_version, is_current
from {{ source('measures', 'versions') }}
order by all
