"""Passes changes down the graph of models, and runs each model only as far as they reach it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hypnodb.core.warehouse import CATALOG, WORK
from hypnodb.pipeline.models.differences import DIFFERING, EVERYTHING, Change, columns_of, difference
from hypnodb.pipeline.models.plan import Model, Plan
from hypnodb.pipeline.raw_layer import RawLayer

_NEW = "memory.changed.new_rows"
_FEW_KEYS = 100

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


class Models:
    def __init__(self, cursor: DuckDBPyConnection, plan: Plan, raw: RawLayer, *, is_empty: bool) -> None:
        self._cursor, self.plan, self._raw = cursor, plan, raw
        # What this build has done so far: the models whose rows changed, and those that were made anew.
        self.changed: set[str] = set()
        self.recreated: set[str] = set()
        self._missing = set(plan.models) if is_empty else set()
        self._pending: dict[str, list[Change]] = defaultdict(list)
        self._have_new_inputs: set[str] = set()
        self._scope = Scope(cursor, plan, raw)
        cursor.execute("create schema memory.changed")

    def mark(self, name: str, change: Change | None, *, has_new_columns: bool = False) -> None:
        """Tells the models that read a source or a model how it has changed."""
        if change or has_new_columns:
            self.changed.add(name)
            for child in self.plan.models.values():
                if name in child.parents:
                    self._pending[child.name] += [change] if change else []
                    if has_new_columns:
                        self._have_new_inputs.add(child.name)

    def set_source(self, name: str, rows: pa.Table | str) -> None:
        """Hands the models a table that a stage made, as rows or a query. `name` has its schema."""
        if not isinstance(rows, str):
            self._cursor.register("given_rows", rows)
        self._cursor.execute(f"create schema if not exists {WORK}.{name.partition('.')[0]}")
        self._cursor.execute(
            f"create or replace table {_NEW} as {rows if isinstance(rows, str) else 'from given_rows'}"
        )
        if self.has_source(name) and columns_of(self._cursor, f"{WORK}.{name}") == columns_of(self._cursor, _NEW):
            self._replace_rows(name, f"{WORK}.{name}")
        else:
            self._cursor.execute(f"create or replace table {WORK}.{name} as from {_NEW}")
            self.mark(name, EVERYTHING, has_new_columns=True)

    def has_source(self, source: str) -> bool:
        query = "from duckdb_tables() where database_name = ? and schema_name || '.' || table_name = ?"
        return bool(self._cursor.execute(query, [WORK, source]).fetchall())

    def update(self, progress: Callable[[int, int], None], names: Collection[str]) -> None:
        """Brings these models up to date. All that they rest on must be among them, or up to date already."""
        due = [model for model in self.plan.models.values() if model.name in names]
        for number, model in enumerate(due):
            if model.name in self._missing or model.name in self._pending:
                progress(number, len(due))
                changes, has_new_inputs = self._pending.pop(model.name, []), model.name in self._have_new_inputs
                self._have_new_inputs.discard(model.name)
                if model.name in self._missing:
                    self._create(model)
                else:
                    self._run(model, changes, has_new_inputs=has_new_inputs)

    def _create(self, model: Model) -> None:
        self._show_lake(model)
        self._cursor.execute(f"reset threads; {model.statement(model.query(self._cursor))}")
        self._missing.discard(model.name)
        self.recreated.add(model.name)
        self.mark(model.name, EVERYTHING, has_new_columns=True)

    def _show_lake(self, model: Model) -> None:
        """Views on the lake last only as long as a build, and are made when something first needs them."""
        for name in model.parents:
            source, _, table = name.rpartition(".")
            if source == "raw":
                self._raw.view(table)
            elif not source and self.plan.models[name].is_staging_view:
                self._show_lake(self.plan.models[name])

    def _run(self, model: Model, changes: Sequence[Change], *, has_new_inputs: bool) -> None:
        if model.kind in ("view", "table_macro"):
            if has_new_inputs and model.is_staging_view:
                self._show_lake(model)
                self._cursor.execute(model.statement(model.sql))
            for change in changes:
                self.mark(model.name, change)
            self.mark(model.name, None, has_new_columns=has_new_inputs)
            return
        values = self._scope.of(model, changes)
        if values == set() and not has_new_inputs:
            return
        if values is None or model.has_late_sql:
            self._show_lake(model)
        query, condition = model.query(self._cursor), "true"
        if values is not None:
            query, condition = self._scope.narrowed(model, query, values)
        # On a few rows, handing work between threads costs half as much again as the work.
        self._cursor.execute("set threads = 1" if values is not None and len(values) < _FEW_KEYS else "reset threads")
        self._cursor.execute(f"create or replace table {_NEW} as {query}")
        if columns_of(self._cursor, _NEW) != columns_of(self._cursor, model.relation):
            self._create(model)
        else:
            self._replace_rows(model.name, model.relation, model.key, condition)

    def _replace_rows(self, name: str, relation: str, key: str | None = None, condition: str = "true") -> None:
        """Rows that come out as they were are not written, and the change goes no further."""
        old, new = (f"(from {rows} where {condition})" for rows in (relation, _NEW))
        if change := difference(self._cursor, old, new, columns_of(self._cursor, _NEW)):
            differs = f"{key} in (select {key} from {DIFFERING})" if key else "true"
            # The others are deleted from the new rows, since a join would not keep their order.
            self._cursor.execute(f"delete from {relation} where {differs}; delete from {_NEW} where not {differs}")
            self._cursor.execute(f"insert into {relation} from {_NEW}")
            self.mark(name, change)

    @property
    def marts(self) -> list[str]:
        return [name for name, model in self.plan.models.items() if model.is_published]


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
