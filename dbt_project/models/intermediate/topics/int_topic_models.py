# One row per topic model in use, with its words and weights.
from typing import Any


def model(dbt: Any, session: Any) -> Any:
    from hypnodb.pipeline.topics.mixtures import models_in_use

    dbt.config(materialized="python_table")
    return models_in_use(session, dbt.ref("int_topic_mixtures"))
