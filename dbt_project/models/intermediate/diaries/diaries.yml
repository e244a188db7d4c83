models:
  - name: int_graphical_diaries
    description: The fields of a consensus diary, from a graphical diary's cells.
    data_tests: [has_key: {arguments: {columns: [study, entry]}}]

  - name: int_diary_links
    description: The night of each entry, or why it has none.
    data_tests: [has_key: {arguments: {columns: [study, entry]}}]

  - name: int_diary_entries
    description: Each entry's reported and derived values, and its contradictions.
    data_tests: [has_key: {arguments: {columns: [study, entry]}}]

  - name: int_diary_findings
    description: Problems with diary entries.
