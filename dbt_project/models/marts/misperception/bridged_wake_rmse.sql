-- One row per study, group, wake length and sleep length: the grid of `bridged_wake_model`, searched.
{{ config(materialized='table_macro', meta={
    'parameters': 'wake_lengths_min := [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]'
}) }}

{{ rmse_by_group(
    published(ref('bridged_wake_model')) ~ '(wake_lengths_min := wake_lengths_min)',
    ['wake_length_min', 'sleep_length_min']
) }}
