"""Readers of wrist devices and trackers."""
