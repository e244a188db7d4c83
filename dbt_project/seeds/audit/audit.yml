seeds:
  - name: typical_night
    description: >
      How adult nights usually go, in round figures after the scorings of the CAP Sleep Database and Sleep-EDF. Where
      the context is a stage: the share of the changes from it that lead to `stage`. For `start`: the share of nights
      that open with it. For a half of the time in bed: the share of the stage that lies there.
