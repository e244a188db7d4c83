-- One row per night with enough runs of stages to be recognised by, and the other night, if any, whose hypnogram
-- opens or closes with the very same ones. A copy that was cut short does that.
{# Two nights never share so many runs by chance. The outermost run is left out, since a cut shortens it. #}
{% set n_runs = 35 %}

with ends as (
    select
        scoring_key,
        hash(arg_min((stage, duration_s), first_epoch, {{ n_runs + 1 }})[2:]) as opening,
        hash(arg_max((stage, duration_s), first_epoch, {{ n_runs + 1 }})[2:]) as closing
    from {{ ref('int_in_bed_runs') }}
    semi join (from {{ ref('stg_scorings') }} where is_primary) using (scoring_key)
    group by scoring_key
    having count(*) > {{ n_runs }}
),

-- Whole copies count as one night here.
stretches as (
    select night_id, coalesce(duplicate_of, night_id) as original_id, side, content
    from (ends unpivot (content for side in (opening, closing)))
    inner join {{ ref('stg_scorings') }} using (scoring_key)
    left join {{ ref('int_duplicate_nights') }} using (night_id)
),

alike as (
    select side, content, min(original_id) as first_id, max(original_id) as last_id
    from stretches
    group by all
)

select
    night_id,
    min(if(original_id = first_id, last_id, first_id)) filter (first_id <> last_id) as partner_id,
    {{ n_runs }} as n_shared_runs
from stretches
inner join alike using (side, content)
group by night_id
