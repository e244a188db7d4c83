"""Vigilance topics: training a study's models, keeping them, and giving each epoch its mixture."""
