models:
  - name: diaries
    description: One row per diary entry.
    config:
      meta:
        other_columns: A further column of a study's diary.
    columns:
      - name: subject_id
        description: "{{ doc('subject_id') }}"
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: date
        description: The entry's date.
      - name: sol_min
        description: Reported sleep onset latency.
      - name: waso_min
        description: Reported wake after sleep onset.
      - name: tst_min
        description: Reported sleep time.
      - name: tib_min
        description: From lights off to getting out of bed.
      - name: sleep_efficiency_pct
        description: Sleep time over time in bed.

sources:
  - name: raw
    tables:
      - {name: diaries, description: Diary entries as typed.}
