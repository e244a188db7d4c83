"""A module per stage of a build, each with an `ORDER` and `run(draft)`."""
