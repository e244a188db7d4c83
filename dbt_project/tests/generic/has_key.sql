{# The columns identify a row: none is NULL, and no two rows share them. #}
{% test has_key(model, columns) %}
select {{ columns | join(', ') }}, count(*) as n_rows
from {{ model }}
group by all
having n_rows > 1 or {{ columns | join(' is null or ') }} is null
{% endtest %}
