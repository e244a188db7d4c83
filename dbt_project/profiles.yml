hypnodb:
  target: scratch
  outputs:
    scratch:
      type: duckdb
      # The plug-in attaches a copy of the warehouse that HYPNODB_WAREHOUSE names.
      path: ":memory:"
      # DuckDB spreads each query over the cores by itself.
      threads: 1
      plugins:
        - module: hypnodb.pipeline.dbt_plugin
