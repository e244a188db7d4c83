"""Narrows a keyed table to the nights, people or cohorts that changed."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hypnodb.core.warehouse import CATALOG, WORK
from hypnodb.pipeline.models.differences import Change, columns_of
from hypnodb.pipeline.models.plan import Model, Plan
from hypnodb.pipeline.raw_layer import RawLayer

_SCORINGS = f"{WORK}.main.stg_scorings"
# By the key of a model: the other keys that lead to it, the closest first, each with a table that has both.
_LINKS = {
    "night_id": {"scoring_key": _SCORINGS, "subject_id": "raw.nights", "study": "raw.nights"},
    "scoring_key": {
        "night_id": _SCORINGS,
        "study": f"(select *, split_part(night_id, '/', 1) as study from {_SCORINGS})",
    },
    "cohort": {"night_id": f"{CATALOG}.main.cohort_members"},
}
_TYPES = {"scoring_key": pa.uint64()}


class Scope:
    def __init__(self, cursor: DuckDBPyConnection, plan: Plan, raw: RawLayer) -> None:
        self._cursor, self._plan, self._raw = cursor, plan, raw
        self._values: dict[str, Collection[Any]] = {}
        self._relations: dict[tuple[str, str], str] = {}

    def of(self, model: Model, changes: Sequence[Change]) -> set[Any] | None:
        """The values of its key that the changes reach; None if they may reach all."""
        if not (key := model.key):
            return None
        values = set()
        for change in changes:
            if change.settings and change.settings.isdisjoint(self._words_of(model)):
                continue
            if key in change.keys:
                values |= change.keys[key]
            elif other := next((other for other in _LINKS.get(key, ()) if other in change.keys), None):
                link = self._raw.view("nights") if _LINKS[key][other] == "raw.nights" else _LINKS[key][other]
                query = f"select {key} from {link} where {other} in (from {self._listed(other, change.keys[other])})"
                values |= {value for (value,) in self._cursor.execute(query).fetchall()}
            else:
                return None
        return values

    def _words_of(self, model: Model) -> set[str]:
        return {*re.findall(r"\w+", model.sql), *(name for name, _ in columns_of(self._cursor, model.relation))}

    def narrowed(self, model: Model, query: str, values: Collection[Any]) -> tuple[str, str]:
        """Its query on the inputs' rows for these values of its key, and the condition that picks its own."""
        assert model.key
        narrowed = self._sql(model, query, model.key, values)
        return narrowed, f"{model.key} in (from {self._listed(model.key, values)})"

    def _sql(self, model: Model, sql: str, key: str, values: Collection[Any]) -> str:
        for parent, relation in model.parents.items():
            if relation in sql:
                sql = sql.replace(relation, self._relation(parent, relation, key, values))
        return sql

    def _relation(self, name: str, relation: str, key: str, values: Collection[Any]) -> str:
        """A view under the same name, so that the model's own references to it hold."""
        source, _, table = name.rpartition(".")
        model = self._plan.models.get(name)
        if model and model.is_staging_view:
            query = self._sql(model, model.sql, key, values)
        elif source == "raw" and key == "night_id" and (own := self._raw.of_nights(table, values)):
            query = own
        elif condition := self._condition(self._raw.view(table) if source == "raw" else relation, key):
            query = f"from {relation} where {condition}"
        else:
            return relation
        view = f"memory.{source}_by_{key}.{table}"
        self._listed(key, values)
        if self._relations.get((name, key)) != query or (model and model.is_staging_view):
            self._cursor.execute(f"create schema if not exists memory.{source}_by_{key}")
            self._cursor.execute(f"create or replace view {view} as {query}")
            self._relations[name, key] = query
        return view

    def _condition(self, relation: str, key: str) -> str | None:
        names, changed = self._cursor.sql(f"from {relation}").columns, f"{key} in (from memory.changed.{key})"
        if key in names:
            return changed
        other = {"night_id": "scoring_key", "scoring_key": "night_id"}.get(key)
        return f"{other} in (select {other} from {_SCORINGS} where {changed})" if other in names else None

    def _listed(self, key: str, values: Collection[Any]) -> str:
        table = f"memory.changed.{key}"
        if self._values.get(key) != values:
            self._cursor.register("listed", pa.table({key: pa.array(values, _TYPES.get(key, pa.string()))}))
            self._cursor.execute(f"create or replace table {table} as from listed")
            self._values[key] = values
        return table
