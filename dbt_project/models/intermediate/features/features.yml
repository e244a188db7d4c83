models:
  - name: int_feature_columns
    description: The columns that night_features and subject_features take from other tables.
    data_tests: [has_key: {arguments: {columns: [table_name, column_name]}}]

  - name: int_night_rollups
    description: Per-night measures over a varying number of rows.
    config: {meta: {source_table: cycles}}
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: n_sleep_cycles
        description: The number of complete NREM-REM cycles.
      - name: sleep_cycle_min
        description: The mean duration of the complete NREM-REM cycles.
