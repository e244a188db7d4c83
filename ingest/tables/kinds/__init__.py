"""A module per kind of table, each with a `KIND`."""
