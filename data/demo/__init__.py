"""The simulated demo study. No value in it comes from a person."""
