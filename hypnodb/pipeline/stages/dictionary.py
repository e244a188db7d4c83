"""Comments every table and column with its description from dbt, and lists them in `data_dictionary`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.core.sql_text import identifier, literal
from hypnodb.core.warehouse import CATALOG, WORK
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.models.plan import Documented
from hypnodb.pipeline.own_features import offered
from hypnodb.pipeline.raw_layer import methods_of
from hypnodb.pipeline.setting_texts import with_settings
from hypnodb.pipeline.state import Feature

_UNITS = {
    "uv2_per_min": "µV²/min",
    "uv2_per_hz": "µV²/Hz",
    "uv_per_s": "µV/s",
    "per_min": "1/min",
    "per_h": "1/h",
    "uv2": "µV²",
    "uv": "µV",
    "min": "min",
    "ms2": "ms²",
    "ms": "ms",
    "s": "s",
    "h": "h",
    "hz": "Hz",
    "pct": "%",
    "bpm": "beats/min",
    "rad": "rad",
    "bytes": "bytes",
}
_UNIT_AT_END = re.compile(rf"_({'|'.join(_UNITS)})$")
_KEYS = ("night_id", "night", "subject_id", "subject")
# Beyond this many, a table's further columns have their one shared description in `data_dictionary` alone.
_MOST_ALIKE_COMMENTS = 300
# About 100 MB of memory.
_COLUMN_COPIES = 250_000
_OURS = f"database_name = '{CATALOG}' and schema_name = 'main'"
_COLUMNS = f"""
select table_name, column_name, column_index as position, data_type, columns.comment as description,
    (select comment from duckdb_tables() where {_OURS} and table_oid = columns.table_oid) as table_description,
    features.role, features.source_table, features.source_column, features.source_rows, features.preface
from duckdb_columns() as columns
left join {WORK}.main.int_feature_columns as features using (table_name, column_name)
where {_OURS}
order by table_name, position
"""

Models = Mapping[str, Documented]
Row = dict[str, Any]


def describe_tables(draft: Draft) -> None:
    """Only when a table was made anew or its description may have changed: new rows change no entry."""
    features, methods = offered(draft), methods_of(draft.snapshots) or {"": complete_methods()}
    is_alike = all(own == next(iter(methods.values())) for own in methods.values())
    version = fingerprint(list(features.values()), next(iter(methods.values())) if is_alike else methods)
    are_ours_new = bool(draft.models.recreated) or draft.state.dictionary_version != version
    if not are_ours_new and not draft.has_new_own_tables:
        return
    draft.state.dictionary_version = version
    marts = set(draft.models.marts)
    with draft.cursor() as cursor:
        columns = cursor.sql(_COLUMNS).to_arrow_table().to_pylist()
        kept = cursor.sql("from data_dictionary").to_arrow_table()
        entries = [_own(column) for column in columns if column["table_name"] not in marts]
        if are_ours_new:
            models = draft.models.plan.documented
            pairs = [
                (column, _entry(models, features, methods, column))
                for column in columns
                if column["table_name"] in marts
            ]
            _set_comments(cursor, list(_comments(cursor, models, pairs)), columns)
            entries += [entry for _, entry in pairs]
        else:
            entries += [entry for entry in kept.to_pylist() if entry["table_name"] in marts]
        cursor.register("entries", pa.Table.from_pylist(entries, kept.schema))
        cursor.execute(
            "delete from data_dictionary; insert into data_dictionary from entries order by table_name, position"
        )


def _own(column: dict[str, Any]) -> dict[str, Any]:
    """A study's own model has its comments already."""
    return column | {"unit": _unit_in(column["column_name"])}


def _entry(models: Models, features: Mapping[tuple[str, str], Feature], methods: Mapping[str, Row], column: Row) -> Row:
    table, name, source = column["table_name"], column["column_name"], column["source_table"]
    description: str | None
    shown_source: str | None
    if feature := features.get((source, column["source_column"])):
        description, unit, shown_source = feature.description, _unit_in(feature.column), feature.source
    else:
        description, unit = _described(models, source or table, column["source_column"] or name)
        if source == "stage_bands" and (band := re.search(r"band = '(\w+)'", column["source_rows"])):
            description = str(description).replace(
                "the band", f"{band[1].replace('_', ' ')}, {{bands.{band[1]}}} Hz", 1
            )
        description = description and with_settings(description, methods)
        # An intermediate model is not published, so it names the mart behind it.
        shown_source = source and models[source].meta.get("source_table", source)
    if description and source:
        rows = column["source_rows"] and f"From {shown_source} where {column['source_rows']}."
        description = " ".join(filter(None, (column["preface"], description, rows)))
    role = column["role"]
    if role is None and models[table].meta.get("has_features"):
        role = "key" if name in _KEYS else "attribute"
    return column | {
        "unit": unit,
        "description": description,
        "table_description": with_settings(_one_line(models[table].description), methods) or None,
        "role": role,
        "source_table": shown_source,
    }


def _described(models: Models, table: str, column: str) -> tuple[str | None, str | None]:
    """A column's description and unit: its own, or that in a model which `columns_from` names."""
    if (documented := _documented(models, table, column)) is None:
        return models[table].meta.get("other_columns"), None
    return _one_line(documented.description), documented.meta.get("unit") or _unit_in(column)


def _unit_in(name: str) -> str | None:
    suffix = _UNIT_AT_END.search(name)
    return _UNITS[suffix[1]] if suffix else None


def _documented(models: Models, table: str, column: str) -> Documented | None:
    waiting = [table]
    # The nearest model first, and the list grows as it is read.
    for name in waiting:
        if (documented := models[name].columns.get(column)) and documented.description:
            return documented
        waiting += [other for other in models[name].meta.get("columns_from", []) if other not in waiting]
    return None


def _set_comments(cursor: DuckDBPyConnection, statements: list[str], columns: list[Row]) -> None:
    """Each comment copies its table's entry, and DuckDB keeps every copy until the transaction ends."""
    size = max(1, _COLUMN_COPIES // max(column["position"] for column in columns))
    for first in range(0, len(statements), size):
        cursor.execute(";".join(["begin", *statements[first : first + size], "commit"]))


def _comments(cursor: DuckDBPyConnection, models: Models, pairs: list[tuple[Row, Row]]) -> Iterator[str]:
    """For each column as it is and as it should be. Each comment rewrites its table's entry, so none is set twice."""
    views = {name for (name,) in cursor.execute(f"select view_name from duckdb_views() where {_OURS}").fetchall()}
    texts = {
        f"macro table {identifier(name)}": _one_line(model.description)
        for name, model in models.items()
        if model.kind == "table_macro"
    }
    repeats = Counter((entry["table_name"], entry["description"]) for _, entry in pairs)
    for column, entry in pairs:
        table = identifier(entry["table_name"])
        texts[f"{'view' if entry['table_name'] in views else 'table'} {table}"] = entry["table_description"]
        is_wanted = repeats[entry["table_name"], entry["description"]] <= _MOST_ALIKE_COMMENTS
        if is_wanted and entry["description"] != column["description"]:
            texts[f"column {table}.{identifier(entry['column_name'])}"] = entry["description"]
    return (f"comment on {what} is {literal(text)}" for what, text in texts.items() if text)


def _one_line(text: str) -> str:
    return " ".join(text.split())
