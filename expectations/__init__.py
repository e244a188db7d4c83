"""The audit: checks declared as data in suites/ and reported.yml, run by Great Expectations."""
