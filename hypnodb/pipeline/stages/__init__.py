"""The stages that bring a draft up to date. Each does only what the changes before it call for."""

from hypnodb.pipeline.stages import audit, cohorts, dictionary, lake, measures, own_models, plugin_results, topics

# A build reads the studies and measures their samples before these, and publishes the draft after them.
STAGES = (
    lake.model_nights,
    topics.assign_models,
    measures.measure_rows,
    plugin_results.gather_results,
    audit.run_suites,
    own_models.build_feature_models,
    audit.check_marts,
    cohorts.judge_nights,
    audit.check_cohorts,
    own_models.build_own_models,
    audit.check_own_models,
    audit.write_reports,
    dictionary.describe_tables,
)
