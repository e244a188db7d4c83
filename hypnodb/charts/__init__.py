"""The Altair charts that the app and the analysis reports share, each beside the query that feeds it.

A query takes a connection and `groups`: SQL that gives `night_id` and `label`, a row for each night of each group.
It aggregates in the database and returns a small pandas table, which the chart of the same module draws.
"""
