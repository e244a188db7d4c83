"""Automatic staging, and a second opinion on each scoring."""
