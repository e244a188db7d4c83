# One row per night with powers for topics: its model, and its clean epochs with their mixtures.
from typing import Any


def model(dbt: Any, session: Any) -> Any:
    from hypnodb.pipeline.topics.mixtures import night_mixtures

    dbt.config(materialized="python_table")
    # These are read by name, a night at a time.
    dbt.ref("second_powers")
    dbt.ref("topic_epochs")
    dbt.ref("studies")
    return night_mixtures(session, dbt.ref("int_topic_inputs"))
