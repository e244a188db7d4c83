-- One row per column. The last stage of a build fills it, once every table exists.
select
    null::varchar as table_name,
    null::varchar as column_name,
    null::integer as position,
    null::varchar as data_type,
    null::varchar as unit,
    null::varchar as description,
    null::varchar as table_description,
    null::varchar as role,
    null::varchar as source_table
where false
