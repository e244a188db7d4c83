models:
  - name: stg_night_methods
    description: Each night with its study's method settings.
  - name: stg_scorings
    description: The epoch grid of each night and scorer.
    data_tests: [has_key: {arguments: {columns: [night_id, scorer]}}]
  - name: stg_stage_runs
    description: Runs of one label, over the whole scoring.
    data_tests: [has_key: {arguments: {columns: [scoring_key, first_epoch]}}]
