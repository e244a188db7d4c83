sources:
  - name: raw
    description: Views on the lake, declared as `LakeTable` in ingest/, and what the build knows of itself.
    tables:
      - {name: studies, description: The studies of this build.}
      - {name: methods, description: "A row per study, a column per method setting."}
      - {name: builds, description: This build and those before it.}
      - {name: source_files, description: The files that were looked at.}
      - {name: findings, description: "What the readers repaired, guessed or refused."}
      - {name: subjects, description: People of the nights and of the subjects table.}
      - {name: nights, description: Nights as they were paired.}
      - {name: scorings, description: The epoch grid of each night and scorer.}
      - {name: stage_runs, description: Runs of one label with no hole between them.}
      - {name: events, description: Everything scored that is not a stage.}
      - {name: channels, description: Recorded and derived channels.}
      - {name: recording_segments, description: The parts of a recording between its gaps.}
      - {name: samples, description: Samples as stored for each channel and epoch.}
