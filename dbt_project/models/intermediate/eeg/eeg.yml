sources:
  - name: raw
    tables:
      - {name: epoch_densities, description: The spectrum of each EEG channel and epoch with enough clean windows.}
      - {name: epoch_quality, description: "Each channel's windows by fault, amplitude and hum, per epoch."}
      - {name: channel_likeness, description: Each channel's most alike other channel.}
      - {name: detected_spindles, description: What the spindle detector found.}
      - {name: detected_arousals, description: "What the arousal detector found, also on nights with scored ones."}
      - {name: searched_epochs, description: "The time that each detector searched, or why it could not."}

models:
  - name: int_eeg_epochs
    description: The scored epochs of nights whose signals were analysed.
    data_tests: [has_key: {arguments: {columns: [night_id, epoch]}}]

  - name: int_searched_time
    description: The time in bed that each detector searched.
    data_tests: [has_key: {arguments: {columns: [night_id, detector, channel, period]}}]

  - name: int_arousal_indices
    description: Arousal indices, from scored or from detected arousals.
    data_tests: [has_key: {arguments: {columns: [night_id, period]}}]
