models:
  - name: cycles
    description: One row per NREM-REM cycle, after Aeschbach and Borbély.
    config:
      meta:
        may_leave: numbers
        cites: [hermans, aeschbach]
        features:
          - by: {cycle: {"1": first_cycle}}
            name: "{cycle}_{column}"
            skip: [onset_s, nrem_onset_s, rem_onset_s]
            title: "{title}, {cycle}"
            titles: {is_complete: First cycle is complete}
    data_tests: [has_key: {arguments: {columns: [night_id, cycle]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: cycle
        description: The cycle's number, from 1.
      - name: onset_s
        description: >
          When it starts, from time 0: sleep onset for cycle 1, else the opening of its NREM episode.
      - name: duration_min
        description: From its start to the next cycle's, or to the end of the last sleep epoch.
      - name: nrem_min
        description: Time in N1, N2 and N3.
        config: {meta: {title: Time in NREM}}
      - name: rem_min
        description: Time in REM.
        config: {meta: {title: Time in REM}}
      - name: waso_min
        description: Time awake.
      - name: n_awakenings
        description: Steps from sleep to wake.
      - name: n_transitions
        description: Stage changes, the one that opens the cycle included.
        config: {meta: {title: Stage changes}}
      - name: n1_pct
        description: N1 as a share of the cycle's sleep.
        config: {meta: {title: N1 as a share of sleep}}
      - name: rem_pct
        description: REM as a share of the cycle's sleep.
        config: {meta: {title: REM as a share of sleep}}
      - name: is_complete
        description: Whether it has a REM episode. Only the last cycle can lack one.
      - name: nrem_onset_s
        description: When its NREM episode opens, at the first N2 or N3, from time 0.
      - name: rem_onset_s
        description: When its REM episode starts, from time 0. NULL in an incomplete cycle.

  - name: stage_transitions
    description: >
      One row per night and pair of stages in successive epochs, from the first to the last sleep epoch and
      passing over unscored ones. Staying in a stage is a pair too; a pair that never occurs has no row.
    config:
      meta:
        may_leave: numbers
        features:
          - by:
              from_stage: &stages {W: wake, N1: n1, N2: n2, N3: n3, R: rem}
              to_stage: *stages
            name: "{from_stage}_to_{to_stage}_{column}"
            only: [probability]
            title: Chance of a step from {from_stage} to {to_stage}
            absent_is_zero: true
            having: count(*) filter (from_stage in ('N12', 'N', 'S') or to_stage in ('N12', 'N', 'S')) = 0
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, from_stage, to_stage]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: from_stage
        description: The stage of the earlier epoch.
        config: {meta: {may_leave: true}}
      - name: to_stage
        description: The stage of the later epoch.
        config: {meta: {may_leave: true}}
      - name: n
        description: How often the pair occurs. Over pairs of two different stages it sums to n_transitions.
        config: {meta: {title: Steps}}
      - name: probability
        description: The chance that an epoch of from_stage is followed by to_stage, from 0 to 1.

  - name: stage_transitions_by_part
    description: >
      As stage_transitions, for each third of the time from the first to the last sleep epoch. A pair belongs to the
      third of its earlier epoch.
    config: {meta: {columns_from: [stage_transitions], may_leave: numbers}}
    data_tests: [has_key: {arguments: {columns: [night_id, part, from_stage, to_stage]}}]
    columns:
      - name: part
        description: "{{ doc('part') }}"
        config: {meta: {title: Third of the night}}
