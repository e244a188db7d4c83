"""A study's own dbt models. The lake keeps their text, for the builds that do not read the study."""

from collections.abc import Iterator

from hypnodb.ingest.lake_tables import TEXT, LakeTable, Output
from hypnodb.ingest.study import Study

OWN_MODELS = LakeTable("own_models", {"study": TEXT, "file": TEXT, "sql": TEXT})


def collect(study: Study) -> Iterator[Output]:
    yield OWN_MODELS, [{"study": study.name, "file": file, "sql": sql} for file, sql in study.models.items()]
