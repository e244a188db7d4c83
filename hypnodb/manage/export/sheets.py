"""A table on its way out, and the ways in which it is narrowed."""

from collections.abc import Collection
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.safe_sql import RefusedSql, checked_condition
from hypnodb.core.sql_text import identifier, literal
from hypnodb.core.wording import did_you_mean
from hypnodb.query.connection import query_result


@dataclass
class Sheet:
    name: str
    # By column: its type in the warehouse, and, for those that are written, their SQL over the table as `given`.
    types: dict[str, str]
    cells: dict[str, str]
    conditions: list[str] = field(default_factory=list)
    order: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, connection: DuckDBPyConnection, name: str) -> "Sheet":
        rows = query_result(connection, f"from {identifier(name)}")
        types = dict(zip(rows.columns, map(str, rows.types), strict=True))
        return cls(name, types, {column: f"given.{identifier(column)}" for column in types})

    @property
    def query(self) -> str:
        cells = ", ".join(f"{sql} as {identifier(name)}" for name, sql in self.cells.items())
        rows = f"select {cells} from {identifier(self.name)} as given where {' and '.join(['true', *self.conditions])}"
        order = [identifier(name) for name in self.order if name in self.cells]
        return f"from ({rows}) order by {', '.join(order)}" if order else rows


@dataclass(frozen=True)
class Chosen:
    n_nights: int
    n_subjects: int
    # They have no row of any one person, and so still describe everyone.
    pooled_tables: list[str]


def keep_chosen(
    connection: DuckDBPyConnection, sheets: Collection[Sheet], cohort: str | None, where: str | None
) -> Chosen:
    """Leaves each table the rows of the chosen nights, and those rows of their people that are of no night."""
    tests = (
        []
        if cohort is None
        else [f"night_id in (select night_id from cohort_members where cohort = {_known(connection, cohort)})"]
    )
    try:
        tests += [] if where is None else [checked_condition(connection, where, "night_features")]
    except RefusedSql as error:
        raise RefusedSql(f"--where {where}: {error}") from None
    chosen = f"select night_id, subject_id, study from night_features where {' and '.join(tests)}"
    query_result(connection, f"create temp table chosen as {chosen}")
    ((n_nights, n_subjects),) = connection.execute("select count(*), count(distinct subject_id) from chosen").fetchall()
    if not n_nights:
        raise HypnodbError("No night is chosen, so nothing is written. Loosen the condition, or see cohort_attrition.")
    pooled = []
    for sheet in sheets:
        own = _own_rows(sheet.types)
        sheet.conditions += own
        sheet.conditions += [_among("study") + " is not false"] * ("study" in sheet.types and not own)
        if cohort is not None and sheet.name.startswith("cohort") and "cohort" in sheet.types:
            sheet.conditions.append(f"given.cohort = {literal(cohort)}")
        if "duplicate_of" in sheet.cells:
            sheet.cells["duplicate_of"] = (
                "if(given.duplicate_of in (select night_id from chosen), given.duplicate_of, null)"
            )
        pooled += [sheet.name] * (not own)
    return Chosen(n_nights, n_subjects, pooled)


def _own_rows(columns: Collection[str]) -> list[str]:
    if "night_id" in columns and "subject_id" in columns:
        return [f"if(given.night_id is null, {_among('subject_id')}, {_among('night_id')})"]
    # A table of the user's may have only names.
    for column in ("night_id", "subject_id", "night", "subject"):
        if column in columns:
            return [_among(column)]
    return []


def _among(column: str) -> str:
    of_chosen = f"substr({column}_id, length(study) + 2)" if column in ("night", "subject") else column
    return f"(given.{column}::text in (select {of_chosen} from chosen))"


def _known(connection: DuckDBPyConnection, cohort: str) -> str:
    problems = dict(connection.execute("select cohort, max(problem) from cohorts group by cohort").fetchall())
    if cohort not in problems:
        raise UsageError(f'There is no cohort "{cohort}". {did_you_mean(cohort, problems)}')
    if problems[cohort]:
        raise HypnodbError(f'The cohort "{cohort}" is not built. {problems[cohort]}')
    return literal(cohort)


def drop_empty_columns(connection: DuckDBPyConnection, sheet: Sheet) -> list[str]:
    """Gives their names."""
    (counts,) = query_result(connection, f"select count(columns(*)) from ({sheet.query})").fetchall()
    empty = [name for name, count in zip(sheet.cells, counts, strict=True) if not count]
    sheet.cells = {name: sql for name, sql in sheet.cells.items() if name not in empty}
    return empty
