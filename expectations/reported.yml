# Checks whose findings come from a reader, a step of the signal pass or a model. Each finding brings its own message,
# fix and severity; the severity here is the worst that it brings. int_check_counts counts the denominators.

- category: private
  denominator: files
  checks:
    - {name: identity_in_header, severity: warning, fold: always,
       description: A header holds a name or a birth date. Neither is stored or shown.}

- category: reading
  denominator: files
  checks:
    - {name: unreadable_file, severity: error, fold: never, description: A file cannot be read.}
    - {name: unrecognised_file, severity: warning, fold: never,
       description: "A file looks like data, but no reader knows it."}
    - {name: other_files, severity: info, description: Files of other kinds were passed over.}
    - {name: table_not_found, severity: warning, description: The settings name a table that is not there.}
    - {name: folders_guessed, severity: info,
       description: "Files of one name in several folders were taken as one night, or as several."}
    - {name: pairing_guessed, severity: info, description: Two files were paired by names that are only nearly the same.}
    - {name: events_without_night, severity: warning, description: A file of events belongs to no night.}
    - {name: events_not_aligned, severity: warning, description: "Events have clock times, but their scoring has none."}
    - {name: header_repaired, severity: info, description: A header's count of records or its date was wrong.}
    - {name: date_assumed, severity: info, description: A date could have the day or the month first.}
    - {name: date_anonymised, severity: info, description: "A start date looks anonymised, so no diary is joined by it."}
    - {name: dates_differ, severity: warning, description: A night's files bear different dates.}
    - {name: rows_skipped, severity: warning, description: Rows without a readable time or label were left out.}
    - {name: signals_not_analysed, severity: error, fold: never, description: A step of the signal pass failed.}

- category: reading
  denominator: scoring files
  checks:
    - {name: stage_codes_assumed, severity: info, description: Numbers were taken to be the usual stage codes.}
    - {name: stage_codes_doubtful, severity: error, description: The usual stage codes make an impossible night.}
    - {name: unknown_stage_label, severity: warning, description: "A label is no known stage, so it is unscored."}
    - {name: epochs_missing, severity: info, description: "Epochs have no row, so they are unscored."}
    - {name: empty_lines, severity: warning, description: Empty lines in a list of stages were passed over.}
    - {name: stages_off_grid, severity: warning, description: Stages do not fit the epoch length.}
    - {name: stages_overlap, severity: warning, description: Two stages claim the same time.}
    - {name: times_too_coarse, severity: warning, description: "Times repeat, so the rows are taken as epochs."}
    - {name: scoring_end_unknown, severity: info, description: A file does not say when its last stage ends.}
    - {name: clock_change, severity: warning, description: The clock skips or repeats an hour.}
    - {name: scoring_start_unsure, severity: warning,
       description: A scoring may start at lights off and not with the recording.}
    - {name: primary_scorer_missing, severity: warning, description: The primary scorer did not score every night.}

- category: reading
  denominator: recording files
  checks:
    - {name: recording_cut_short, severity: warning, description: A recording has fewer records than its header counts.}
    - {name: two_recordings, severity: warning, description: Two recordings claim one night.}
    - {name: role_channel_not_found, severity: warning, description: The channel that the settings name is not there.}

- category: signal
  denominator: recording files
  checks:
    - {name: channel_unit, severity: warning,
       description: "A unit is blank or unknown, or the amplitude is about a thousand times off."}
    - {name: channel_set_aside, severity: warning, description: A channel's header gives its samples no values.}
    - {name: ecg_rate_low, severity: warning, description: The ECG's sampling rate is too low for exact beat times.}
    - {name: topic_channel_too_slow, severity: info, description: A channel's sampling rate is too low for vigilance topics.}

- category: signal
  denominator: nights with beats
  checks:
    - {name: poor_beat_coverage, severity: warning, description: Parts of the night have too few beats for HRV.}

- category: reading
  denominator: nights with beats
  checks:
    - {name: beats_file_used, severity: info, description: A file of beats was preferred to the ECG.}
    - {name: two_beats_files, severity: warning, description: Two files of beats claim one night.}
    - {name: beat_times_repaired, severity: warning, description: "Beat times were repeated, unreadable or out of order."}

- category: reading
  denominator: nights
  checks:
    - {name: lights_not_placed, severity: warning, description: The lights times of the nights table cannot be used.}

- category: reading
  denominator: tables
  checks:
    - {name: column_guessed, severity: info, description: "Several headings fit one column, and one was chosen or two were added up."}
    - {name: column_not_found, severity: warning, description: The settings name a heading that is not there.}
    - {name: ambiguous_column, severity: warning, description: "A column can be read in two ways, so it is left empty."}
    - {name: unreadable_cell, severity: warning, description: "A cell cannot be read, so it is left empty."}
    - {name: ragged_row, severity: warning, description: A row has more cells than there are headings.}
    - {name: summary_row, severity: info, description: A row of totals or means was left out.}
    - {name: label_respelt, severity: info, description: Spellings of one label were read alike.}
    - {name: encoding_unknown, severity: warning, description: "A table's encoding is unknown, so letters may be wrong."}
    - {name: row_without_id, severity: warning, description: A row names no person.}
    - {name: listed_twice, severity: warning, description: A night or person has two rows that disagree.}
    - {name: id_near_miss, severity: warning, description: An id is nearly that of a night or person. They are not joined.}
    - {name: listed_file_not_found, severity: warning, description: The nights table names a file that is not there.}
    - {name: listed_night_without_files, severity: warning, description: The nights table lists nights without a file.}

- category: plausible
  denominator: diary entries
  checks:
    - {name: diary_contradiction, severity: warning,
       description: "A diary's values are impossible or contradict each other, so the entry gives no measure."}

- category: plausible
  denominator: answers
  checks:
    - {name: item_out_of_range, severity: warning, description: A questionnaire's item or total is outside its scale.}
    - {name: total_disagrees, severity: warning, description: A given score is not what its items add up to.}
    - {name: questionnaire_contradiction, severity: warning, description: The times of a PSQI form do not fit together.}

- category: reading
  denominator: diary files
  checks:
    - {name: diary_fits_no_night, severity: warning, description: Diary entries belong to no recorded night.}
    - {name: diary_fits_two_nights, severity: warning, description: "An entry's date fits several nights, so it joins none."}
    - {name: diary_listed_twice, severity: warning, description: A night has several diary entries.}
    - {name: diary_night_mismatch, severity: warning, description: An entry names a night of another person or date.}
    - {name: diary_joined_by_subject, severity: info, description: An undated entry was joined to its person's only night.}
    - {name: diary_grid, severity: warning, description: The cells of a graphical diary are incomplete or unknown.}

- category: reading
  denominator: questionnaire files
  checks:
    - {name: items_look_shifted, severity: warning, description: Items seem to be coded on another scale than their own.}
    - {name: questionnaire_incomplete, severity: warning, description: "An item is blank or absent, so a score is empty."}
    - {name: questionnaire_fits_no_night, severity: warning, description: A form names a night that its person lacks.}

- category: own
  denominator: cohorts
  checks:
    - {name: cohort_condition, severity: error, fold: never, description: A cohort's condition cannot run.}
    - {name: cohort_differs, severity: warning, fold: never,
       description: Studies give one cohort different conditions.}

- category: own
  denominator: own models
  checks:
    - {name: user_model, severity: error, fold: never, description: A model in the study's folder was not built.}

- category: own
  denominator: own expectations
  checks:
    - {name: broken_expectation, severity: error, fold: never, description: An expectation in the settings cannot run.}

- category: own
  denominator: acceptances
  checks:
    - {name: acceptance_unused, severity: info, description: The settings accept a finding that is not there.}
