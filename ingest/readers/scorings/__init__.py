"""Readers of stages and scored events."""
