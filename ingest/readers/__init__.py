"""A module per format, each with a `READER`. Modules that start with an underscore are shared parts."""
