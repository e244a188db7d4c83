# The project in which the studies' own models are built. A build copies it and adds them under models/own,
# with a stand-in for each mart under models/marts, so that ref() finds the marts and can never run them.
name: hypnodb
profile: hypnodb
query-comment: null

flags:
  send_anonymous_usage_stats: false

models:
  +materialized: table
