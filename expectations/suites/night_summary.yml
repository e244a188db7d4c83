table: select study, night_id, scoring_file as file, night_summary.* exclude (night_id) from night_summary join nights using (night_id)
checks:
  - name: time_in_bed_plausible
    severity: warning
    expectation: expect_column_values_to_be_between
    arguments: {column: tib_min, min_value: 120, max_value: 960}
    message: Time in bed is {tib_min:g} min, outside {min_value} to {max_value} min.
    fix: Check the lights times and the epoch length.
  - name: sleep_latency_plausible
    severity: warning
    expectation: expect_column_values_to_be_between
    arguments: {column: sol_min, max_value: 240}
    message: Sleep latency is {sol_min:g} min, over {max_value} min.
    fix: Check the time of lights off.
  - name: night_has_sleep
    severity: warning
    expectation: expect_column_values_to_be_between
    arguments: {column: tst_min, min_value: 0, strict_min: true}
    message: No epoch in bed is scored as sleep.
    fix: Check the stage codes and the lights times.
