models:
  - name: int_answers
    description: Answers and ready-made scores on their instrument's scale.
    data_tests: [has_key: {arguments: {columns: [subject_id, instrument, occasion_number, name]}}]

  - name: int_psqi_components
    description: The components of each PSQI form.
    data_tests: [has_key: {arguments: {columns: [subject_id, occasion_number]}}]

  - name: int_questionnaire_findings
    description: Problems with questionnaires.
