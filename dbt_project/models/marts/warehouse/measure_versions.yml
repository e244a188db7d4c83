models:
  - name: measure_versions
    description: >
      One row per study and measure: the code and the libraries that made its values. Studies that differ in these do
      not pool safely.
    config:
      meta:
        may_leave: marked
    columns:
      - name: study
        description: "{{ doc('study') }}"
        config: {meta: {may_leave: true}}
      - name: kind
        description: >
          measure on samples, measure on rows, or reading, which stands for the readers, the pairing of nights and the
          days of wrist devices.
        config: {meta: {may_leave: true}}
      - name: name
        description: The measure's name.
        config: {meta: {may_leave: true}}
      - name: code_hash
        description: >
          A hash of the code that it uses, and of the version of a package of its own, such as a stager's. NULL, like
          the versions, for values from an earlier release, which kept no record.
        config: {meta: {may_leave: true}}
      - name: numpy_version
        description: The version of NumPy.
        config: {meta: {may_leave: true, title: NumPy version}}
      - name: scipy_version
        description: The version of SciPy.
        config: {meta: {may_leave: true, title: SciPy version}}
      - name: mne_version
        description: The version of MNE.
        config: {meta: {may_leave: true, title: MNE version}}
      - name: is_current
        description: Whether the installation that made the last build has this same code and these libraries.
        config: {meta: {may_leave: true}}
