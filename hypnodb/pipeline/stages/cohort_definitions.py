"""Hands the cohorts' definitions to dbt, as the source `cohorts`."""

import pyarrow as pa
from msgspec.structs import asdict

from hypnodb.cohorts.definitions import Definition, all_definitions
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.raw_layer import create_table

ORDER = 5

_COLUMNS = dict.fromkeys(Definition.__struct_fields__, pa.string()) | {"conditions": pa.list_(pa.string())}


def run(draft: Draft) -> None:
    of_studies = {snapshot.study: snapshot.settings.get("cohorts", {}) for snapshot in draft.snapshots}
    rows = [asdict(definition) for definition in all_definitions(draft.warehouse, of_studies)]
    with draft.cursor() as cursor:
        create_table(cursor, "cohorts.definitions", pa.Table.from_pylist(rows, pa.schema(_COLUMNS)))
