category: complete
denominator: recording files
about: file
checks:
  - {name: not_staged, severity: warning, description: A recording that was to be staged automatically could not be.}

---
category: complete
denominator: nights staged
about: night
checks:
  - {name: staged_automatically, severity: info, description: A night's measures rest on automatic stages.}
  - {name: other_sleep_periods, severity: warning,
     description: "A long recording holds a nap or another night, and only its main sleep is staged."}

---
category: signal
denominator: nights staged
about: night
checks:
  - {name: staging_unsure, severity: warning, description: The stager's mean confidence is low.}
  - {name: staging_short, severity: warning, description: "Under 3 h were staged, and the stager expects a night."}
  - {name: staging_found_no_sleep, severity: warning, description: A staged night has no stretch of lasting sleep.}
  - {name: staging_without_eog, severity: info, description: A night was staged without an EOG.}
  - {name: staging_channel_left_out, severity: info, description: An EOG or EMG was too slow or too poor for staging.}

---
category: consistent
denominator: nights with a second opinion
about: night
checks:
  - {name: scoring_shifted, severity: warning, fold: never,
     description: A scoring fits its recording clearly better at another time.}
  - {name: scoring_stages_swapped, severity: warning,
     description: A scoring fits its recording clearly better with two stages exchanged.}
  - {name: scoring_does_not_fit, severity: warning, fold: never,
     description: "A scoring does not fit its recording at any shift, and may be of another night."}

---
category: consistent
denominator: scoring files
about: file
checks:
  - {name: scoring_not_reviewed, severity: warning,
     description: An export of automatic stages was put into the study unchanged.}

---
category: consistent
denominator: studies
checks:
  - {name: mixed_measurement, severity: warning,
     description: "A study's nights were measured in different ways: by human and automatic stages, devices or totals."}
