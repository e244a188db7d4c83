"""Turns conditions into the query that judges each night by them. The dbt models do the rest."""

import re
from collections.abc import Sequence
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from hypnodb.cohorts.definitions import Definition
from hypnodb.safe_sql import RefusedSql, checked_condition, tables_read
from hypnodb.sql_text import literal

# These are made after the cohorts, or from them.
_LATER_TABLES = re.compile(r"cohorts|cohort_(members|attrition|summary)|data_dictionary|own_models")


def verdicts_query(connection: DuckDBPyConnection, definition: Definition, other_studies: Sequence[str] = ()) -> str:
    """A row per night that the definition chooses from, with a true, false or NULL for each condition.

    `other_studies` define a cohort of this name for themselves. Raises RefusedSql for a wrong condition.
    """
    verdicts = [_checked(connection, number, text) for number, text in enumerate(definition.conditions, 1)]
    if definition.study is None:
        study, scope = "null", f"not list_contains({text_list(other_studies)}, study)"
    else:
        study = literal(definition.study)
        scope = f"study = {study}"
    # The inner query keeps our names from being taken for columns in a condition.
    return (
        f"select {literal(definition.cohort)} as cohort, {study}::text as study, * from ("
        f"select night_id, subject_id, [{', '.join(verdicts)}]::boolean[] as verdicts "
        f"from night_features where {scope})"
    )


def checked_definitions(connection: DuckDBPyConnection, definitions: Sequence[Definition]) -> list[dict[str, Any]]:
    """Each definition with its `verdicts_query`, or with the `problem` that it has."""
    rows = []
    for definition in definitions:
        row = msgspec.structs.asdict(definition) | {"verdicts_query": None}
        others = [other.study for other in definitions if other.study and other.cohort == definition.cohort]
        try:
            if definition.problem is None:
                row["verdicts_query"] = verdicts_query(connection, definition, others)
        except RefusedSql as refusal:
            row["problem"] = str(refusal)
        rows.append(row)
    return rows


def _checked(connection: DuckDBPyConnection, number: int, text: str) -> str:
    try:
        condition = checked_condition(connection, text)
        if later := sorted(filter(_LATER_TABLES.fullmatch, tables_read(connection, f"select {condition}"))):
            raise RefusedSql(f"{later[0]} is made after the cohorts, so a condition cannot read it.")
    except RefusedSql as refusal:
        raise RefusedSql(f"Condition {number}, `{text.strip()}`: {refusal}") from None
    return condition


def text_list(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]::text[]"
