"""Gives each measure the part of a night that it declared, runs it in a worker, and keeps its result."""
