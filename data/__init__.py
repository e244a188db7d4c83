"""Layouts of public data sets, sample tables and the simulated demo study."""
