"""A study's own dbt models. They are built after the marts, in a project of their own that can only add tables."""
