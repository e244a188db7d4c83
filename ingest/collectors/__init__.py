"""A module per subject, each with its lake tables and `collect(study)`, which yields their rows and findings."""
