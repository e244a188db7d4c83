-- One row per study, group, window and threshold: the grid of `windowed_efficiency_model`, searched.
{{ config(materialized='table_macro', meta={
    'parameters': 'windows_min := range(20, 81, 5), thresholds_pct := range(50, 100), step_min := 1'
}) }}

{{ rmse_by_group(
    published(ref('windowed_efficiency_model'))
        ~ '(windows_min := windows_min, thresholds_pct := thresholds_pct, step_min := step_min)',
    ['window_min', 'threshold_pct']
) }}
