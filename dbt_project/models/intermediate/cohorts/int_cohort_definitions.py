"""One row per definition of a cohort: the query that judges nights by it, or the problem that it has.

A Python model, since a wrong condition must fail alone and not take the build with it.
"""

from typing import Any

import pyarrow as pa

from hypnodb.cohorts.definitions import Definition
from hypnodb.cohorts.verdicts import checked_definitions


def model(dbt: Any, session: Any) -> pa.Table:
    dbt.config(materialized="python_table")
    # Checking a condition reads these.
    dbt.ref("night_features")
    dbt.ref("subject_features")
    dbt.ref("own_models")
    given = dbt.source("cohorts", "definitions").to_arrow_table()
    rows = checked_definitions(session, [Definition(**row) for row in given.to_pylist()])
    return pa.Table.from_pylist(rows, given.schema.append(pa.field("verdicts_query", pa.string())))
