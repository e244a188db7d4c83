"""A module per step of the signal pass, each with a `STEP` and the lake tables that it writes."""
