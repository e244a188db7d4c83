"""The nights of each group as the commands choose them, for charts and other summaries in SQL."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from hypnodb.analyses.selection import Selection
from hypnodb.analyses.stats.basics import GROUP, PERSON
from hypnodb.core.sql_text import literal

_COLUMNS = ["night_id", PERSON, "study", "duplicate_of", "is_excluded", "measured_by"]


@dataclass(frozen=True)
class ChosenNights:
    # Rows of `night_id`, `subject_id`, `study` and `label`.
    nights: pd.DataFrame
    # A sentence for each reason that nights were left out for.
    account: list[str]
    # Where the nights were measured in different ways, by different code, or by no human.
    warnings: list[str]

    @property
    def sql(self) -> str:
        """The `groups` that the queries of `hypnodb.charts` take."""
        parts = [group_sql(rows["night_id"], str(label)) for label, rows in self.nights.groupby("label")]
        return " union all ".join(parts or [group_sql([], "")])


def chosen_nights(connection: DuckDBPyConnection, among: str, labelled: str, labels: Sequence[str]) -> ChosenNights:
    """Leaves out the nights that are excluded, that are in two groups, or that repeat another, and counts them.

    Parameters
    ----------
    among : str
        SQL that gives the `night_id` of the nights to choose from. The others are not counted as left out.
    labelled : str
        SQL that gives `night_id` and `label`, a row for each night of each group.
    labels : sequence of str
        The groups to keep.
    """
    source = f"select columns(lambda name: name in {_COLUMNS}) from night_features where night_id in ({among})"
    selection = Selection(connection, with_excluded=True, source=source)
    selection.leave_out_excluded()
    members = dict(connection.sql(f"select label, list(night_id) from ({labelled}) group by label").fetchall())
    selection.group_by_sets({label: set(members.get(label, ())) for label in labels})
    selection.keep_one_of_duplicates()
    nights = selection.nights[["night_id", PERSON, "study"]].assign(label=selection.nights[GROUP].astype(str))
    warnings = [*selection.version_warnings(), *selection.measurement_warnings()]
    return ChosenNights(nights.reset_index(drop=True), selection.account(), warnings)


def group_sql(night_ids: Iterable[str], label: str) -> str:
    """SQL for one group. One JSON text is much quicker to parse than thousands of literals."""
    ids = literal(json.dumps(list(night_ids)))
    return f"select unnest({ids}::json::varchar[]) as night_id, {literal(label)} as label"
