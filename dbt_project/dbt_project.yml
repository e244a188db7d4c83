name: hypnodb
profile: hypnodb

flags:
  send_anonymous_usage_stats: false

# Marts are published. What leads up to them is kept in `work`, for the next build to go on from.
#
# A build replaces the rows of a keyed table by its `unique_key`, so a night's rows may rest on that night's rows alone.
# A table is pooled: it runs whole, whenever something that it rests on has changed.
seeds:
  +database: work

models:
  hypnodb:
    +database: work
    +materialized: table
    staging:
      +materialized: view
    intermediate: &subjects
      bouts: &by_night
        +materialized: keyed_table
        +unique_key: night_id
      breathing: *by_night
      cap: *by_night
      eeg: *by_night
      heart: *by_night
      night: *by_night
      topics: *by_night
    marts:
      +database: hypnodb
      +tags: [mart]
      <<: *subjects
      scorers: *by_night
      signals: *by_night
