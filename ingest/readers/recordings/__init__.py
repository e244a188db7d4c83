"""Readers of signals and heartbeats."""
