models:
  - name: int_duplicate_nights
    description: Nights that repeat an earlier one. The first of each set, by id, has no row.
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
