-- One row per finding on automatic stages: whose they are, how sure the stager was, and what they are pooled with.
with staged as (
    select nights.study, night_id, recording_file as file, measured_by, summary.* exclude (night_id), staging_least_confidence
    from {{ ref('staging_summary') }} as summary
    inner join {{ ref('nights') }} as nights using (night_id)
    inner join {{ ref('stg_night_methods') }} using (night_id)
),

studies as (
    select study, count(*) as n_scored, countif(measured_by = 'automatic') as n_automatic
    from {{ ref('nights') }}
    where scorer is not null and measured_by in ('psg', 'automatic')
    group by study
)

select
    study,
    night_id,
    file,
    'staged_automatically' as check_name,
    format('{}: its stages are automatic, by {}, and no human has checked them.', file, scorer) as message,
    'To review them, run: hypnodb export DIR --scorings' as fix
from staged
where measured_by = 'automatic'

union all

select
    study,
    night_id,
    file,
    'staging_unsure' as check_name,
    format(
        '{}: {} has a mean confidence of {:.2f}, and is doubtful in {:.0f} % of the epochs. Expected at least {:g}.',
        file, scorer, mean_confidence, doubtful_pct, staging_least_confidence
    ),
    'Look at the channels that staging_summary names, and review the stages: hypnodb export DIR --scorings'
from staged
where mean_confidence < staging_least_confidence

union all

select
    study,
    null,
    null,
    'mixed_measurement' as check_name,
    format('{} of the {} scored nights of {} have automatic stages, and the others do not.', n_automatic, n_scored, study),
    'Awakenings and bouts depend much on the scorer. Keep the two kinds apart by measured_by, or adjust for it.'
from studies
where n_automatic between 1 and n_scored - 1

union all
select
    study,
    null,
    null,
    'mixed_measurement' as check_name,
    format('The nights of {} differ in measured_by: {}.', study, string_agg(n_nights || ' ' || kind, ', ' order by kind)),
    'A wrist device takes quiet wake for sleep. Keep the kinds apart, in subject_features too, or adjust for it.'
from (
    select study, if(measured_by = 'automatic', 'psg', measured_by) as kind, count(*) as n_nights
    from {{ ref('nights') }}
    where scorer is not null
    group by all
)
group by study
having count(*) > 1
