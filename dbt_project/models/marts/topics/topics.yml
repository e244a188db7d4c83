models:
  - name: second_powers
    description: >
      One row per wholly recorded epoch and stream of the vigilance topics, with each second's value. A view on
      the lake.
    config: {meta: {may_leave: numbers}}
    data_tests: [has_key: {arguments: {columns: [night_id, stream, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: stream
        description: >
          A band of the central or occipital EEG, the slow power of the left or right EOG, or their correlation.
        config: {meta: {may_leave: true}}
      - name: epoch
        description: "{{ doc('epoch') }}"
      - name: each_second
        description: Each second's mean square, in the square of the channel's unit; or Pearson's r.

  - name: topic_epochs
    description: >
      One row per in-bed epoch whose EEG or EOG was recorded whole, and whether it is clean enough for vigilance
      topics.
    config: {meta: {may_leave: numbers}}
    data_tests: [has_key: {arguments: {columns: [night_id, epoch]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: epoch
        description: "{{ doc('epoch') }}"
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: duration_s
        description: The epoch's length.
      - name: stage
        description: The scored stage. NULL for a night without a scoring.
      - name: rejected_for
        description: >
          artifact where one is marked or a span is excluded, flat, or amplitude for an epoch that lies far above the
          others of its stage in some channel. NULL for a
          clean epoch.
        config: {meta: {may_leave: true}}

  - name: topic_nights
    description: >
      One row per night with a whole epoch of EEG or EOG, with its topic model or the reason why it has none.
    config:
      meta:
        may_leave: numbers
        features:
          - name: "topic_{column}"
            only: [model_id]
            title: Topic {title}
    data_tests: [has_key: {arguments: {columns: [night_id]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: is_borrowed
        description: Whether the study was given the model with `hypnodb topics borrow`.
      - name: channels
        description: The channels that have a role in the topics and are not mostly flat.
      - name: streams
        description: The streams that those channels give. A borrowed model may use fewer.
      - name: n_epochs
        description: The clean in-bed epochs.
      - name: n_rejected_epochs
        description: The in-bed epochs that are flat or too large, and get no topics.
      - name: no_topics_reason
        description: Why the night has no topics. NULL if it has.

  - name: epoch_topics
    description: >
      One row per clean in-bed epoch and vigilance topic (Christensen et al.). The topics are trained on this
      warehouse's data, and are not the paper's.
    config: {meta: {may_leave: numbers, cites: [christensen]}}
    data_tests: [has_key: {arguments: {columns: [night_id, epoch, topic]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: epoch
        description: "{{ doc('epoch') }}"
      - name: topic
        description: "{{ doc('topic') }}"
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: onset_s
        description: "{{ doc('onset_s') }}"
      - name: probability
        description: The topic's share of the epoch's mixture, from 0 to 1.
      - name: is_dominant
        description: Whether it is the epoch's likeliest topic.
      - name: is_stable
        description: >
          Whether the epoch lies in a run of {topic_stable_epochs} or more with one dominant topic. All its rows have the same value.

  - name: topic_summary
    description: One row per night with vigilance topics and topic.
    config:
      meta:
        may_leave: numbers
        cites: [christensen]
        features:
          # A person's nights may have different models, so no feature of the topics is averaged.
          - by: {topic: &topics [1, 2, 3, 4, 5, 6]}
            name: "topic_{topic}_{column}"
            only: [mean_probability, stable_pct, dominance]
            title: "{title} of topic {topic}"
            titles: {stable_pct: "{title} in topic {topic}"}
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, topic]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: topic
        description: "{{ doc('topic') }}"
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: n_epochs
        description: The night's clean in-bed epochs.
      - name: mean_probability
        description: The topic's mean probability over them.
        config:
          meta:
            glossary:
              term: Mean probability of a topic
              definition: Its mean over the night's clean epochs in bed.
      - name: n_stable_epochs
        description: The stable epochs that the topic dominates.
      - name: stable_pct
        description: Those as a share of the clean in-bed epochs.
        config:
          meta:
            title: Stable time
            glossary:
              term: Stable time
              definition: The share of the clean epochs in bed that are stable and that the topic dominates.
      - name: dominance
        description: The topic's mean probability in its stable epochs. NULL without any.
        config:
          meta:
            glossary:
              term: Dominance
              definition: The probability of the dominant topic in its stable epochs.

  - name: topic_cooccurrence
    description: >
      One row per night, dominant topic and other topic, for how much of the other is present in stable epochs.
    config:
      meta:
        may_leave: numbers
        cites: [christensen]
        features:
          - by: {dominant_topic: *topics, topic: *topics}
            keys_differ: true
            name: "topic_{topic}_in_{dominant_topic}_{column}"
            only: [cooccurrence]
            title: Topic {topic} within stable topic {dominant_topic}
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, dominant_topic, topic]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: dominant_topic
        description: The topic that dominates the stable epochs.
      - name: topic
        description: One of the other topics.
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: n_stable_epochs
        description: The stable epochs of the dominant topic.
      - name: cooccurrence
        description: >
          The topic's mean probability in them, with the other topics scaled to sum to 1 in each epoch. NULL
          without a stable epoch.
        config:
          meta:
            title: Co-occurrence
            glossary:
              term: A topic within another
              definition: >-
                Its share of the probability that the dominant topic leaves, in the dominant topic's stable epochs.

  - name: topic_transitions
    description: >
      One row per night and pair of topics, for the steps from a stable epoch to the next epoch. A step to a
      rejected epoch does not count.
    config:
      meta:
        may_leave: numbers
        cites: [christensen]
        features:
          - by: {from_topic: *topics, to_topic: *topics}
            name: "topic_{from_topic}_to_{to_topic}_{column}"
            only: [probability]
            title: Chance of a step from topic {from_topic} to topic {to_topic}
            is_detail: true
    data_tests: [has_key: {arguments: {columns: [night_id, from_topic, to_topic]}}]
    columns:
      - name: night_id
        description: "{{ doc('night_id') }}"
      - name: from_topic
        description: The dominant topic of the stable epoch.
      - name: to_topic
        description: The dominant topic of the next epoch, which may be the same.
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: n
        description: The number of such steps.
        config: {meta: {title: Steps}}
      - name: probability
        description: Their share of all steps from stable epochs of from_topic. NULL without any.
        config:
          meta:
            glossary:
              term: Chance of a step between topics
              definition: The share of a topic's stable epochs after which the other topic dominates.

  - name: topic_stages
    description: >
      One row per model, topic and scored stage, over all nights that use the model. It shows what each topic
      stands for, which its number does not guarantee.
    config: {meta: {may_leave: numbers}}
    data_tests: [has_key: {arguments: {columns: [model_id, topic, stage]}}]
    columns:
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: topic
        description: "{{ doc('topic') }}"
      - name: stage
        description: W, N1, N2, N3 or R.
      - name: n_epochs
        description: The epochs of the stage that the topic dominates.
      - name: epochs_pct
        description: Those as a share of all scored epochs that it dominates. NULL if it dominates none.
      - name: mean_probability
        description: The topic's mean probability over all epochs of the stage.

  - name: topic_words
    description: One row per model, topic and word. `where rank <= 10` gives each topic's likeliest words.
    config: {meta: {may_leave: numbers}}
    data_tests: [has_key: {arguments: {columns: [model_id, topic, rank]}}]
    columns:
      - name: model_id
        description: "{{ doc('topic_model_id') }}"
        config: {meta: {may_leave: true}}
      - name: topic
        description: "{{ doc('topic') }}"
      - name: rank
        description: The word's place in the topic, from 1 for the likeliest.
      - name: stream
        description: >
          A band of the central or occipital EEG, the slow power of the left or right EOG, or their correlation.
        config: {meta: {may_leave: true}}
      - name: word
        description: >
          Three seconds in a row, each as its quantile of the night, from 1 for the lowest: to {topic_eeg_letters} for the EEG, and
          to {topic_eog_letters} for the EOG.
        config: {meta: {may_leave: true}}
      - name: probability
        description: The word's probability under the topic.

  - name: topic_models
    description: >
      One row per vigilance topic model that some night uses. Its file is saved/topics/<model_id>.npz in the
      warehouse.
    data_tests: [has_key: {arguments: {columns: [model_id]}}]
    columns:
      - name: model_id
        description: The model's name, a hash of its contents.
      - name: trained_on
        description: The study that it was trained on.
      - name: n_topics
        description: The number of topics.
      - name: n_words
        description: The size of its vocabulary, which is 1,192 with two EEG and two EOG channels.
      - name: streams
        description: The streams whose words it knows.
      - name: seed
        description: The seed of its sample and its training.
      - name: n_training_nights
        description: The nights in its training sample.
      - name: n_training_epochs
        description: The epochs in its training sample.
      - name: numbered_by
        description: >
          What its topics were numbered by: stages, or words if no training epoch was scored.
      - name: settings
        description: The method settings that it was trained with, as JSON.
