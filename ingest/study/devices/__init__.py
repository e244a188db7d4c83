"""Makes nights and days of what wrist devices, trackers and tables of totals hold."""
