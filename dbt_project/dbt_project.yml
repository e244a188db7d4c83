name: hypnodb
profile: hypnodb

flags:
  send_anonymous_usage_stats: false

# Only marts are published. All else lives in memory for the length of a build.
models:
  hypnodb:
    +materialized: table
    staging:
      +materialized: view
    marts:
      +database: hypnodb
      +tags: [mart]
