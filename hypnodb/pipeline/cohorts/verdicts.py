"""Turns conditions into the query that judges each night by them. The dbt models do the rest."""

from collections.abc import Sequence
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from hypnodb.core.earlier_formats import with_later_columns
from hypnodb.core.safe_sql import RefusedSql, checked_condition
from hypnodb.core.sql_text import literal
from hypnodb.pipeline.cohorts.definitions import Definition

# These are made after the cohorts, or from them.
_LATER_TABLES = ("cohorts", "cohort_members", "cohort_attrition", "cohort_summary", "data_dictionary")
NO_VERDICTS = (
    "select null::text as cohort, null::text as study, null::text as night_id, null::text as subject_id, "
    "null::boolean[] as verdicts, null::boolean as is_excluded where false"
)


def verdicts_query(
    connection: DuckDBPyConnection, definition: Definition, other_studies: Sequence[str] = (), marts: Sequence[str] = ()
) -> str:
    """A row per night that the definition chooses from, with a true, false or NULL for each condition.

    `other_studies` define a cohort of this name for themselves. Raises RefusedSql for a wrong condition.
    """
    later = [*_LATER_TABLES, *_own_tables(connection, marts)]
    verdicts = [_checked(connection, number, text, later) for number, text in enumerate(definition.conditions, 1)]
    if definition.study is None:
        study, scope = "null", f"not list_contains({text_list(other_studies)}, study)"
    else:
        study = literal(definition.study)
        scope = f"study = {study}"
    # The inner query keeps our names from being taken for columns in a condition.
    return (
        f"select {literal(definition.cohort)} as cohort, {study}::text as study, * from ("
        f"select night_id, subject_id, [{', '.join(verdicts)}]::boolean[] as verdicts, is_excluded "
        f"from {with_later_columns(connection, 'night_features')} where {scope})"
    )


def checked_definitions(
    connection: DuckDBPyConnection, definitions: Sequence[Definition], marts: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Each definition with its `verdicts_query`, or with the `problem` that it has."""
    rows = []
    for definition in definitions:
        row = msgspec.structs.asdict(definition) | {"verdicts_query": None}
        others = [other.study for other in definitions if other.study and other.cohort == definition.cohort]
        try:
            if definition.problem is None:
                row["verdicts_query"] = verdicts_query(connection, definition, others, marts)
        except RefusedSql as refusal:
            row["problem"] = str(refusal)
        rows.append(row)
    return rows


def _own_tables(connection: DuckDBPyConnection, marts: Sequence[str]) -> list[str]:
    """They are built after the cohorts too. A build cannot yet tell which will be, so it names our `marts` instead."""
    query = "select lower(model) from own_models where ? or (problem is null and depends_on is not null)"
    return [name for (name,) in connection.execute(query, [bool(marts)]).fetchall() if name not in marts]


def _checked(connection: DuckDBPyConnection, number: int, text: str, later: Sequence[str]) -> str:
    try:
        return checked_condition(connection, text, not_built=later)
    except RefusedSql as refusal:
        hint = hint_on_own_models(connection, refusal.lacking) if refusal.lacking else ""
        raise RefusedSql(f"Condition {number}, `{text.strip()}`: {refusal}{hint}") from None


def hint_on_own_models(connection: DuckDBPyConnection, name: str) -> str:
    """If a name that night_features lacks is that of an ordinary own model, or of a column of one."""
    query = r"""
        select min(file) from own_models
        where file not ilike 'models/features/%' and ? in regexp_extract_all(lower(model || ' ' || sql), '\w+')
    """
    ((file,),) = connection.execute(query, [name.lower()]).fetchall()
    return f" To use the columns of {file} here, move it to models/features/, with a row per night_id." if file else ""


def text_list(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]::text[]"
