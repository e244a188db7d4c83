models:
  - name: int_cap_stage_runs
    description: The stages of the nights that were scored for CAP, with stages 3 and 4 apart where scored so.
  - name: int_cap_time
    description: The phases of sequences, cut to the runs of NREM sleep.
  - name: int_cap_rates
    description: CAP time and rates for all NREM sleep and for each stage.
  - name: int_cap_labels
    description: The runs of the nights that were scored for CAP, and which labels read as stage 3 or 4.
  - name: int_cap_substages
    description: The labels that a study uses for stages 3 and 4.
