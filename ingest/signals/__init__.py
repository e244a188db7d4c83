"""Recordings: their channels, their samples, and the planning of the measures on them."""
