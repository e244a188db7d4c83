-- One row per problem with a questionnaire, in the shape of `findings`.
with answers as (
    select *, printf('%s, row %d, "%s": ', file, "row", heading) as place
    from {{ ref('int_answers') }}
),

out_of_range as (
    select
        study, night_id, file, 'item_out_of_range' as check_name, 'warning' as severity,
        place || printf('%g is outside %g to %g', value_as_given, lowest - added, highest - added)
            || ', so it gives no score.' as message,
        'Mend the cell, or leave it empty.' as fix
    from answers
    where problem = 'out_of_range'
),

shifted as (
    select
        study, file, 'items_look_shifted' as check_name, 'warning' as severity,
        printf(
            '%s: the %s items are coded %g to %g, which does not fit their scale of %g to %g, so they give no scores.',
            file, upper(instrument), min(value_as_given), max(value_as_given), min(lowest), max(highest)
        ) as message,
        printf(
            'Set item_offsets = { %s = %g } under [questionnaires] in study.toml; or 0, if the codes are right but for a slip.',
            instrument, coalesce(min(stated_offset), 0) - min(shift)
        ) as fix
    from answers
    where problem = 'shifted'
    group by study, file, instrument
),

-- In real answers the lowest option turns up long before this many.
never_lowest as (
    select
        study, file, 'items_look_shifted' as check_name, 'warning' as severity,
        printf(
            '%s: none of %d answers to the %s is 0, so its items may be coded from 1. They are scored as they stand.',
            file, count(*), upper(instrument)
        ) as message,
        printf('Set item_offsets = { %s = -1 } under [questionnaires] in study.toml, or 0 if they are right.', instrument) as fix
    from answers
    where is_rating and value is not null and lowest = 0 and stated_offset is null
    group by study, file, instrument
    having count(*) >= 70 and min(value_as_given) > 0
),

offset_unknown as (
    select
        study, file, 'items_look_shifted' as check_name, 'warning' as severity,
        printf(
            '%s: "%s" is not used, since the study''s %s items have other codes than their scale and it may be a sum of those.',
            file, min(heading), upper(instrument)
        ) as message,
        printf('Set total_offsets = { %s_%s = 0 } under [questionnaires] if it is right, else to what must be added.', instrument, name) as fix
    from answers
    where problem = 'offset_unknown'
    group by study, file, instrument, name
),

disagreeing as (
    select
        answers.study, answers.night_id, file, 'total_disagrees' as check_name, 'warning' as severity,
        place || printf('the score is %g, but its items give %g, which is used.', value, score) as message,
        'Check the items. If some are coded in reverse, list them as reversed_items under [questionnaires].' as fix
    from (select *, name as scale from answers where not is_item) as answers
    inner join {{ ref('questionnaire_scores') }} using (subject_id, instrument, occasion_number, scale)
    where abs(score - value) > 1e-6
),

psqi_times as (
    select
        study, night_id, file, 'questionnaire_contradiction' as check_name, 'warning' as severity,
        place || if(
            is_time_in_bed_implausible,
            printf('%g h lie between bedtime and getting up, perhaps by an AM/PM slip, so efficiency has no score.', round(in_bed_h, 1)),
            printf('%g h of sleep is more than the %g h in bed. It is scored as given.', round(sleep_h, 2), round(in_bed_h, 2))
        ) as message,
        'Check items 1, 3 and 4. Write clock times with 24 hours.' as fix
    from {{ ref('int_psqi_components') }}
    inner join answers using (subject_id, occasion_number)
    where instrument = 'psqi' and name = '1' and (is_time_in_bed_implausible or round(sleep_h, 6) > in_bed_h)
),

gaps as (
    select
        study,
        instrument,
        min(file) as form_file,
        min(file_row) as form_row,
        list(item order by length(item), item) filter (file is null and value is null) as absent,
        bool_or(file is not null and value_as_given is null and value is null) as has_blank
    from {{ ref('questionnaire_items') }}
    group by study, subject_id, instrument, occasion_number
),

incomplete as (
    select
        study, form_file as file, 'questionnaire_incomplete' as check_name,
        if(absent is null, 'info', 'warning') as severity,
        if(
            absent is null,
            printf('%s, row %s: an item of the %s is blank, so its scale has no score.', form_file, {{ first_few('numbers') }}, upper(instrument)),
            printf('%s has no column for item %s of the %s, so its items cannot give every score.', form_file, {{ first_few('absent') }}, upper(instrument))
        ) as message,
        'Add the answers if they exist, or name their headings under [columns.questionnaires] in study.toml.' as fix
    from (
        select study, instrument, form_file, absent, list(form_row order by form_row) as numbers
        from gaps
        where has_blank or absent is not null
        group by all
    )
)

{% for name in ['out_of_range', 'shifted', 'never_lowest', 'offset_unknown', 'disagreeing', 'psqi_times', 'incomplete'] %}
from {{ name }} {{ 'union all by name' if not loop.last }}
{% endfor %}
