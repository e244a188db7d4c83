"""The dbt project: everything that is derived from rows."""
