models:
  - name: int_feature_columns
    description: The columns that night_features and subject_features take from other tables.
    data_tests: [has_key: {arguments: {columns: [table_name, column_name]}}]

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
          Questionnaire score, from the form that names the night or its condition, else the person's nearest by
          date, else their first.

unit_tests:
  - name: each_night_gets_the_form_that_is_meant_for_it
    model: int_night_scores
    given:
      - input: ref('nights')
        format: sql
        rows: |
          select *, null::timestamp as started_at from (values
              ('named', 'a', null, null), ('not named', 'a', null, null),
              ('early', 'b', null, date '2024-01-10'), ('late', 'b', null, date '2024-05-20'),
              ('drug', 'c', 'Drug', null), ('placebo', 'c', 'Placebo', null), ('washout', 'c', 'Washout', null),
              ('undated', 'd', null, null)
          ) as nights(night_id, subject_id, condition, listed_date)
      - input: ref('questionnaire_scores')
        format: sql
        rows: |
          select *, 'isi' as instrument, 'total' as scale, null::text as category from (values
              ('a', 1, 'named', null, null, 1),
              ('b', 1, null, date '2024-01-01', null, 2), ('b', 2, null, date '2024-06-01', null, 3),
              ('c', 1, null, null, 'drug', 4), ('c', 2, null, null, 'placebo', 5),
              ('d', 1, null, null, 'post', 6), ('d', 2, null, null, 'pre', 7)
          ) as scores(subject_id, occasion_number, night_id, date, occasion, score)
    expect:
      rows:
        - {night_id: named, score: 1}
        - {night_id: early, score: 2}
        - {night_id: late, score: 3}
        - {night_id: drug, score: 4}
        - {night_id: placebo, score: 5}
        - {night_id: undated, score: 7}
