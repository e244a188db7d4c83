"""Leaves each table only what the data dictionary says may leave, with codes for ids, shifted dates and capped ages."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from hypnodb.column_titles import dictionary_entries
from hypnodb.core.earlier_formats import values_if_stored
from hypnodb.core.errors import UsageError
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import did_you_mean
from hypnodb.dbt_project.column_facts import users_tables
from hypnodb.exporting.codes import Codes, warehouse_key
from hypnodb.exporting.sheets import Sheet

OLDEST_AGE = 90
NO_GUARANTEE = (
    "This lowers the risk that someone is recognised, and is no legal guarantee of anonymity. Rare values, and "
    "the sleep itself, can still point at a person."
)
_WITH_OWN_COLUMNS = ("subjects", "nights", "diaries", "questionnaires")
_ORDERING_COLUMNS = 6


@dataclass
class Withheld:
    tables: list[str] = field(default_factory=list)
    # By table: the columns of ours, and the user's own, whose names may themselves tell something.
    columns: dict[str, list[str]] = field(default_factory=dict)
    own_columns: dict[str, list[str]] = field(default_factory=dict)
    own_tables: list[str] = field(default_factory=list)
    # The groups, conditions and other labels that leave as they were typed.
    kept_labels: list[str] = field(default_factory=list)


def deidentify(
    connection: DuckDBPyConnection, warehouse: Warehouse, sheets: dict[str, Sheet], kept: Collection[str]
) -> Withheld:
    """Changes the sheets, and removes those that may not leave. `kept` are columns of the user's that are to leave."""
    rules = _Rules(connection, kept)
    labelled = [place for place, mask in rules.masks.items() if mask == "label"]
    codes = Codes(connection, warehouse_key(warehouse), labelled)
    withheld = Withheld(kept_labels=sorted(text for text, code in codes.labels.items() if text == code))
    for name, sheet in list(sheets.items()):
        cells = {column: sql for column in sheet.cells if (sql := rules.cell(sheet, column))}
        if not cells:
            (withheld.own_tables if name in rules.own_tables else withheld.tables).append(name)
            del sheets[name]
            continue
        for column in (column for column in sheet.cells if column not in cells):
            (withheld.own_columns if _has_own_columns(name) else withheld.columns).setdefault(name, []).append(column)
        sheet.cells = cells
        sheet.conditions += rules.rows.get(name, [])
        # The order of the rows would otherwise be that of the true ids.
        scalars = [column for column in cells if not sheet.types[column].endswith("]")]
        sheet.order = sorted(scalars, key=lambda column: column not in ("night_id", "subject_id"))[:_ORDERING_COLUMNS]
    return withheld


class _Rules:
    def __init__(self, connection: DuckDBPyConnection, kept: Collection[str]) -> None:
        entries = dictionary_entries(connection)
        self.own_tables = users_tables(connection)
        self.masks = {(one["table_name"], one["column_name"]): one["masked_as"] for one in entries if one["may_leave"]}
        self.rows = {one["table_name"]: [one["rows_that_leave"]] for one in entries if one["rows_that_leave"]}
        self.kept = set(kept)
        personal = set(values_if_stored(connection, "select column_name from personal_columns"))
        tables = [*_WITH_OWN_COLUMNS, "night_features", "subject_features"]
        known = {one["column_name"] for one in entries if one["table_name"] in tables}
        for name in kept:
            if name not in known:
                raise UsageError(f'There is no column "{name}" to keep. {did_you_mean(name, known)}')
            if re.sub("_(as_given|of_subject)$", "", name) in personal:
                raise UsageError(f'"{name}" seems to identify people, so a de-identified export cannot keep it.')

    def cell(self, sheet: Sheet, column: str) -> str | None:
        """Its SQL in the export, or None if it may not leave."""
        is_kept = column in self.kept and _has_own_columns(sheet.name)
        if (sheet.name, column) not in self.masks and not is_kept:
            return None
        cell, mask = sheet.cells[column], self.masks.get((sheet.name, column))
        if mask == "age":
            return f"if({cell} > {OLDEST_AGE}, {OLDEST_AGE}, {cell})"
        if mask and column in ("night", "subject"):
            return f"parse_filename({_looked_up('codes', mask, f'given.{column}_id')}, 'forward_slash')"
        if mask:
            return _looked_up("codes", mask, cell)
        return _shifted(sheet, column) if sheet.types[column].startswith(("DATE", "TIMESTAMP")) else cell


def _has_own_columns(table: str) -> bool:
    return table in _WITH_OWN_COLUMNS or table.endswith("_features")


def _looked_up(table: str, kind: str, cell: str) -> str:
    return f"(select found.code from {table} as found where found.kind = '{kind}' and found.given = {cell}::text)"


def _shifted(sheet: Sheet, column: str) -> str:
    """NULL if the row is nobody's. A hidden date is written as 1985-01-01, and moving that would show the shift."""
    owners = [
        _looked_up("shifts", kind, f"given.{kind}_id") for kind in ("subject", "night") if f"{kind}_id" in sheet.types
    ]
    cell, days = f"given.{identifier(column)}", f"coalesce({', '.join([*owners, 'null'])})::integer"
    return f"if({cell}::date = '1985-01-01', {cell}, {cell} - to_days({days}))::{sheet.types[column]}"
