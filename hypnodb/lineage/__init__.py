"""dbt's site of lineage and column docs, for one warehouse."""
