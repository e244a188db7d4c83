"""The audit: checks declared as data in suites/, run by Great Expectations."""
