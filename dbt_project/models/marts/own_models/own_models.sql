-- One row per file in a study's models/, and how it fared.
select study, file, regexp_extract(file, '([^/]*)\.[^.]*$', 1) as model, outcomes.problem, outcomes.depends_on, sql
from {{ ref('stg_own_models') }}
left join {{ source('stages', 'own_models') }} as outcomes using (study, file)
order by study, file
