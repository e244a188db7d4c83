sources:
  - name: cohorts
    description: Cohorts as they are built in, saved, or written in the studies' settings.
    tables:
      - {name: definitions, description: A row per cohort and place where it is defined.}

models:
  - name: int_cohort_definitions
    description: Each definition of a cohort, checked.
  - name: int_cohort_verdicts
    description: What each condition of a cohort says of each night.
    data_tests: [has_key: {arguments: {columns: [cohort, night_id]}}]
