"""Comments every table and column with its description from dbt, and lists them in `data_dictionary`."""

import re
from typing import Any

import pyarrow as pa

from hypnodb.pipeline.draft import Draft
from hypnodb.sql_text import identifier, literal
from hypnodb.warehouse import CATALOG

ORDER = 90

_UNITS = {
    "uv2_per_min": "µV²/min",
    "uv2_per_hz": "µV²/Hz",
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
_COLUMNS = f"""
select table_name, column_name, column_index, data_type, table_name in (select view_name from duckdb_views()
    where database_name = '{CATALOG}' and schema_name = 'main') as is_view
from duckdb_columns() where database_name = '{CATALOG}' and schema_name = 'main' order by table_name, column_index
"""


def run(draft: Draft) -> None:
    models = {node.alias: node for node in draft.dbt.manifest.nodes.values() if node.resource_type == "model"}
    rows, comments = [], {}
    with draft.cursor() as cursor:
        for table, column, position, data_type, is_view in cursor.execute(_COLUMNS).fetchall():
            if table not in models:
                continue
            description, unit = _described(models, table, column)
            table_description = " ".join(models[table].description.split()) or None
            rows.append(
                {
                    "table_name": table,
                    "column_name": column,
                    "position": position,
                    "data_type": data_type,
                    "unit": unit,
                    "description": description,
                    "table_description": table_description,
                }
            )
            comments[f"{'view' if is_view else 'table'} {identifier(table)}"] = table_description
            comments[f"column {identifier(table)}.{identifier(column)}"] = description
        cursor.register("entries", pa.Table.from_pylist(rows))
        for name, model in models.items():
            if model.config.materialized == "table_macro":
                comments[f"macro table {identifier(name)}"] = " ".join(model.description.split())
        statements = [f"comment on {what} is {literal(text)}" for what, text in comments.items() if text]
        cursor.execute(";".join(["begin", *statements, "commit"]))
        cursor.execute("insert into data_dictionary by name from entries")


def _described(models: dict[str, Any], table: str, column: str) -> tuple[str | None, str | None]:
    """A column's description and unit: its own, or that in a model which `columns_from` names."""
    meta = models[table].config.meta
    for model in (table, *meta.get("columns_from", [])):
        if (documented := models[model].columns.get(column)) and documented.description:
            suffix = _UNIT_AT_END.search(column)
            unit = documented.config.meta.get("unit") or (_UNITS[suffix[1]] if suffix else None)
            return " ".join(documented.description.split()), unit
    for model in meta.get("columns_from", []):
        if (found := _described(models, model, column))[0] and found[0] != models[model].config.meta.get(
            "other_columns"
        ):
            return found
    return meta.get("other_columns"), None
