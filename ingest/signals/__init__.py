"""Recordings: their channels, their samples, and the pass that runs each step over them."""
