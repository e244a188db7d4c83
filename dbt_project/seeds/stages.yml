seeds:
  - name: stages
    description: The stages of the AASM manual, and U for an epoch that is neither sleep nor wake.
