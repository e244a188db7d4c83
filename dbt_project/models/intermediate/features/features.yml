models:
  - name: int_feature_columns
    description: The columns that night_features and subject_features take from other tables.
    data_tests: [has_key: {arguments: {columns: [table_name, column_name]}}]

  - name: int_feature_bands
    description: The added bands' names. It holds only what decides their columns.

  - name: int_night_rollups
    description: Per-night sums and means that no other mart has a column for.
    config: {meta: {source_table: night_summary}}
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: nrem_min
        description: Time in N1, N2 and N3.
      - name: n_sleep_cycles
        description: The number of complete NREM-REM cycles.
      - name: sleep_cycle_min
        description: The mean duration of the complete NREM-REM cycles.

  - name: int_night_scores
    description: The questionnaire scores that count for each night.
    config: {meta: {source_table: questionnaire_scores, columns_from: [questionnaire_scores]}}
    data_tests: [has_key: {arguments: {columns: [night_id, instrument, scale]}}]
    columns:
      - name: score
        description: >
          Questionnaire score, from the form that names the night, its visit or its condition, else the person's
          nearest by date, else their only one. NULL where nothing tells which form is meant.
