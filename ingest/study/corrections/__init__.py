"""Reads a study's corrections and erasures, and applies them as it is read."""
