-- One row per scored night, by its primary scorer. It is what the audit can tell from the night alone.
{{ config(materialized='keyed_table', unique_key='night_id') }}

{% set given = "('nights_table', 'markers', 'device', 'diary')" %}
{% set devices = "('actigraphy', 'tracker')" %}
{# Shares of stages and the like say little of a nap. #}
{% set least_sleep_min = 120 %}

with beds as (
    select
        bed.*,
        -- Lights times that are assumed leave out unscored ends, which must not hide half a night.
        if(lights_off_source = 'scoring', 0, first_in_bed) as first_wanted,
        if(lights_on_source = 'scoring', scorings.n_epochs, end_in_bed) as end_wanted,
        -- Sleep further from the lights times than this is a nap.
        methods.sleep_period_gap_h * 3600 / bed.epoch_s as near_epochs
    from {{ ref('int_time_in_bed') }} as bed
    inner join {{ ref('stg_scorings') }} as scorings using (scoring_key)
    inner join {{ ref('stg_night_methods') }} as methods on bed.night_id = methods.night_id
    where bed.is_primary
),

epoch_counts as (
    select
        scoring_key,
        sum({{ overlap('first_epoch', 'end_epoch', 'first_wanted', 'end_wanted') }}) filter (stage = 'U') as n_unscored,
        sum({{ overlap('first_epoch', 'end_epoch', 'first_in_bed - near_epochs', 'first_in_bed') }})
            filter (is_sleep) as n_asleep_before,
        sum({{ overlap('first_epoch', 'end_epoch', 'end_in_bed', 'end_in_bed + near_epochs') }})
            filter (is_sleep) as n_asleep_after
    from {{ ref('stg_stage_runs') }}
    inner join beds using (scoring_key)
    where stage = 'U' or first_epoch < first_in_bed or end_epoch > end_in_bed
    group by scoring_key
),

least_agreement as (
    select
        pairs.night_id,
        scorer_a,
        scorer_b,
        kappa,
        -- The primary scorer's file is the one that the night's other findings name.
        if(a.is_primary, b.file, a.file) as disagreeing_file,
        if(a.file = b.file, '', format(' ({} against {})', a.file, b.file)) as in_files
    from {{ ref('scorer_agreement') }} as pairs
    inner join {{ ref('stg_scorings') }} as a on pairs.night_id = a.night_id and a.scorer = scorer_a
    inner join {{ ref('stg_scorings') }} as b on pairs.night_id = b.night_id and b.scorer = scorer_b
    -- The stager's second opinion has checks of its own.
    -- A device's low agreement with PSG is a result, not a fault.
    where kappa is not null and not with_stager
        and a.measured_by not in {{ devices }} and b.measured_by not in {{ devices }}
    qualify row_number() over (partition by pairs.night_id order by kappa, scorer_a, scorer_b) = 1
),

cap_marks as (
    select night_id, count(*) filter (coalesce(duration_s, 0) <= 0) as n_cap_marks
    from {{ ref('stg_events') }}
    where is_primary and kind like 'cap_a_'
    group by night_id
)

select
    nights.study,
    night_id,
    nights.scoring_file as file,
    beds.lights_off_source in {{ given }} as has_lights_off,
    -- With neither time given, one finding says it all.
    if(has_lights_off or beds.lights_on_source in {{ given }}, beds.lights_on_source in {{ given }}, null)
        as has_lights_on,
    if(beds.lights_off_source = 'scoring', 'first scored epoch', 'main sleep period') as lights_off_from,
    if(beds.lights_on_source = 'scoring', 'last scored epoch', 'main sleep period') as lights_on_from,
    if(has_lights_off or has_lights_on, (beds.lights_on_s - beds.lights_off_s) / 60, null) as lights_out_min,
    if(lights_out_min > 0, greatest(lights_out_min - summary.tib_min, 0), null) as beyond_scoring_min,
    100 * coalesce(n_unscored, 0) / nullif(end_wanted - first_wanted, 0) as unscored_pct,
    if(has_lights_off, coalesce(n_asleep_before, 0) * beds.epoch_s / 60, null) as sleep_before_lights_off_min,
    if(has_lights_on, coalesce(n_asleep_after, 0) * beds.epoch_s / 60, null) as sleep_after_lights_on_min,
    summary.tib_min,
    summary.tst_min,
    summary.sol_min,
    {% for stage in ['n1', 'n2', 'n3', 'rem'] %}
    if(summary.tst_min >= {{ least_sleep_min }}, summary.{{ stage }}_pct, null) as {{ stage }}_pct,
    {% endfor %}
    if(summary.tst_min >= {{ least_sleep_min }}, swaps.swap_score, null) as swap_score,
    swaps.swapped_stages,
    cap_marks.n_cap_marks,
    if(nights.measured_by in {{ devices }}, null, detail.tells_all_stages) as tells_all_stages,
    case detail.coarsest_stage
        when 'N12' then 'N1 from N2' when 'N' then 'the stages of NREM apart' when 'S' then 'the stages of sleep apart'
    end as untold_stages,
    least_agreement.* exclude (night_id),
    beds.epoch_s,
    if(nights.measured_by = 'automatic', 'psg', nights.measured_by) as measured_by,
    -- Where the diary gave the time in bed, the two cannot but fit.
    if(
        nights.measured_by in {{ devices }} and beds.lights_off_source <> 'diary',
        abs((diaries.midpoint_h - timing.midpoint_h + 36) % 24 - 12),
        null
    ) as diary_apart_h
from beds
inner join {{ ref('nights') }} as nights using (night_id)
inner join {{ ref('night_summary') }} as summary using (night_id)
inner join {{ ref('int_stage_detail') }} as detail using (scoring_key, night_id)
left join least_agreement using (night_id)
left join {{ ref('sleep_timing') }} as timing using (night_id)
left join (select night_id, midpoint_h from {{ ref('diaries') }}) as diaries using (night_id)
left join cap_marks using (night_id)
left join epoch_counts using (scoring_key)
left join {{ ref('int_stage_swaps') }} as swaps using (scoring_key)
order by night_id
