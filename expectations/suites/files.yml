table: int_audit_files
checks:
  - name: duplicate_file
    category: consistent
    severity: warning
    description: A file is an exact copy of another in its study, such as one scorer's file under another's name.
    denominator: files
    column: is_no_copy
    problem: it is an exact copy of {first_file}
    expected: each file once
    fix: Replace it with the right file, or list it under [files] ignore.
