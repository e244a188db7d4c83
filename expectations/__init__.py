"""The audit: the catalogue of checks in checks/, and what runs them with Great Expectations and reports on them."""
