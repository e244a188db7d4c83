"""The models in models/features: what they may read, and which of their columns can join night_features."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from duckdb import DuckDBPyConnection

from hypnodb.core.findings import Finding
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import CATALOG, WORK
from hypnodb.core.wording import counted, some_of
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.models.differences import columns_of
from hypnodb.pipeline.own_features import MODELLED
from hypnodb.pipeline.own_models.model import OwnModel
from hypnodb.pipeline.state import Feature

_THEIR_COLUMNS = (
    f"select table_name, list(quoted_name) from {WORK}.main.int_feature_columns where source_table = ? group by 1"
)
_FINITE = "if(isfinite({0}), {0}, null)"


@contextmanager
def before_features(draft: Draft, cursor: DuckDBPyConnection) -> Iterator[None]:
    """Hides what the last build made of their columns, so that they see what they would in a first build."""
    theirs = dict(cursor.execute(_THEIR_COLUMNS, [MODELLED]).fetchall())
    later = {*draft.models.plan.resting_on(["cohorts"]), "data_dictionary", "own_models", *theirs}
    query = "select table_name from duckdb_tables() where database_name = ? and table_name in ?"
    hidden = [name for (name,) in cursor.execute(query, [CATALOG, list(later)]).fetchall()]
    for name in hidden:
        cursor.execute(f'alter table {name} rename to "hidden {name}"')
    for name, columns in theirs.items():
        cursor.execute(f'create view {name} as select * exclude ({", ".join(columns)}) from "hidden {name}"')
    yield
    for name in hidden:
        cursor.execute(f'{f"drop view {name};" if name in theirs else ""} alter table "hidden {name}" rename to {name}')


def features_of(
    cursor: DuckDBPyConnection, models: Sequence[OwnModel]
) -> tuple[list[Feature], list[tuple[str, Finding]]]:
    features, findings = [], []
    # Studies may share a model.
    for model in {model.name: model for model in reversed(models) if model.is_feature}.values():
        relation, origin = f"{CATALOG}.main.{identifier(model.name)}", f"{model.file} of {model.study}"
        columns = dict(columns_of(cursor, relation))
        if problem := _problem(cursor, relation, columns):
            fix = "Give it a night_id and at most one row for each night, or move it out of models/features."
            message = f"{origin} does not join night_features: {problem}."
            findings.append((model.study, Finding.of("feature_not_joined", message, fix, model.file)))
            continue
        if strays := _night_ids(cursor, f"{relation} anti join nights using (night_id)"):
            message = f"{origin} has rows for {counted(len(strays), 'night')} that no study has: {some_of(strays)}."
            fix = "A night_id is the study's name, a slash and the night's name."
            findings.append((model.study, Finding.of("feature_of_no_night", message, fix, model.file)))
        of_table, of_columns = model.descriptions(list(columns))
        for column, kind in (one for one in columns.items() if one[0].lower() != "night_id"):
            text = f"{of_columns[column]} From {origin}." if column in of_columns else of_table
            expression = _FINITE if kind in ("DOUBLE", "FLOAT") else "{}"
            feature = Feature(column, text, model.name, relation, origin, model.study, model.file, expression)
            if not re.fullmatch(r"[^\W\d]\w*", column):
                findings.append(feature.refused("it has no plain name", "Name it with letters, digits and _."))
            elif re.search(r"\]|STRUCT|MAP|UNION", kind):
                findings.append(feature.refused("it holds more than one value a night", "Give each a column."))
            else:
                features.append(feature)
    return sorted(features, key=lambda feature: feature.source), findings


def _problem(cursor: DuckDBPyConnection, relation: str, columns: dict[str, str]) -> str | None:
    if {name.lower(): kind for name, kind in columns.items()}.get("night_id") != "VARCHAR":
        return "it has no column night_id of text"
    if repeated := _night_ids(cursor, f"{relation} where night_id is not null group by night_id having count(*) > 1"):
        return f"it has more than one row for {counted(len(repeated), 'night')} ({some_of(repeated, 3)})"
    return None


def _night_ids(cursor: DuckDBPyConnection, rows: str) -> list[str]:
    return [str(night_id) for (night_id,) in cursor.execute(f"select night_id from {rows} order by 1").fetchall()]
