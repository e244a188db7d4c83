models:
  - name: int_felt_nights
    description: Felt beside recorded values, for scored nights with an entry.
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
