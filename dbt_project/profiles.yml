hypnodb:
  target: draft
  outputs:
    draft:
      type: duckdb
      path: ":memory:"
      # DuckDB spreads each query over the cores by itself.
      threads: 1
      plugins:
        - module: hypnodb.dbt_project.plugin
