"""Writes a warehouse's tables and scorings to files, de-identified if asked."""
