models:
  - name: findings
    description: One row per problem that a reader or the audit found, the worst first.
    columns:
      - name: study
        description: "{{ doc('study') }}"
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: file
        description: "{{ doc('file') }}"
      - name: check_name
        description: The kind of problem.
      - name: severity
        description: >
          error: values are wrong or impossible. warning: someone should look. info: something harmless was
          assumed or repaired.
      - name: message
        description: What was seen.
      - name: fix
        description: What to do about it.

  - name: audit_checks
    description: One row per study and check of the audit.
    data_tests: [has_key: {arguments: {columns: [study, check_name]}}]
    columns:
      - name: study
        description: "{{ doc('study') }}"
      - name: check_name
        description: The check, as in findings.
      - name: severity
        description: The severity of its findings.
      - name: status
        description: passed, failed, or not_applicable if there was nothing to look at.
      - name: n_checked
        description: How many rows it looked at.
      - name: n_failed
        description: How many of them failed.

sources:
  - name: audit
    description: What the suites found, handed over between the two runs of dbt.
    tables:
      - {name: findings, description: A row per failed row of a check.}
      - {name: checks, description: A row per study and check.}
