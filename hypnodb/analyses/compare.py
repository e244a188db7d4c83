"""A paper's first table: features by group, each with the test that the design calls for."""

import os
import warnings
from collections.abc import Iterable, Mapping
from itertools import chain

import pandas as pd
from duckdb import DuckDBPyConnection

from hypnodb.analyses.cohort_groups import COHORT, cohort_selections
from hypnodb.analyses.features import (
    all_categories,
    all_measures,
    depends_on_lights_off,
    flags,
    named_features,
    without_mixed_topics,
)
from hypnodb.analyses.selection import DEPENDS_ON_SCORER, Names, Selection, names_in, people
from hypnodb.analyses.stats.basics import CORRECTIONS, GROUP, PERSON, NoResult, is_factor, split, with_adjusted
from hypnodb.analyses.stats.categories import compare_categories, is_constant_per_person
from hypnodb.analyses.stats.groups import compare_groups, described_means
from hypnodb.analyses.table_text import for_reading
from hypnodb.core.errors import UsageError
from hypnodb.core.sql_text import literal
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import counted, did_you_mean, some_of
from hypnodb.query.connection import sql_errors

__all__ = ["compare", "compare_nights", "comparison", "for_reading", "tested_means"]

SUMMARIES = ("median", "mean")
_MOST_CATEGORIES = 24

SCORER = "scorer"
_SUMMARIES = "select * exclude (is_primary) from scorer_summary semi join chosen using (night_id)"


def compare(
    by: str,
    *,
    where: str | None = None,
    features: Names = None,
    adjust: Names = None,
    groups: Names = None,
    correction: str = "bh",
    summary: str = "median",
    warehouse: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Compares groups of nights on columns of `night_features`, with the person as the unit.

    Parameters
    ----------
    by
        A column, a condition such as "age >= 50", or "cohort". Where nights have several scorers, "scorer" compares
        those on the measures of `scorer_summary`.
    where
        A SQL condition that chooses the nights.
    features
        The columns to compare.
    adjust
        Covariates, for a regression or a mixed model.
    groups
        Picks and orders the values of `by`. Effects are the second group less the first.
    correction
        For multiple tests. "bh" is Benjamini and Hochberg's.
    summary
        Describes numbers by their "median" and quartiles, or by their "mean" and SD.
    warehouse
        The warehouse's folder. By default `HYPNODB_WAREHOUSE`, else `./warehouse`.

    Returns
    -------
    pandas.DataFrame
        A row per number, and per category of a label. `attrs["notes"]` says what was left out, and `attrs["warnings"]`
        has what is also warned of.
    """
    with Warehouse(warehouse).open() as connection:
        table = comparison(
            connection,
            by,
            where=where,
            features=features,
            adjust=adjust,
            groups=groups,
            correction=correction,
            summary=summary,
        )
    for warning in table.attrs["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return table


def compare_nights(
    night_ids: Mapping[str, Iterable[str]],
    *,
    features: Names = None,
    adjust: Names = None,
    correction: str = "bh",
    warehouse: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """As `compare`, for named sets of nights. A night in several sets is in no group."""
    with Warehouse(warehouse).open() as connection:
        return comparison(connection, night_ids, features=features, adjust=adjust, correction=correction)


def comparison(
    connection: DuckDBPyConnection,
    by: str | Mapping[str, Iterable[str]],
    *,
    where: str | None = None,
    features: Names = None,
    adjust: Names = None,
    groups: Names = None,
    correction: str = "bh",
    summary: str = "median",
) -> pd.DataFrame:
    """`compare` on a connection that is open already. It leaves the warnings to the caller."""
    if correction not in CORRECTIONS:
        raise UsageError(f'"{correction}" is not a correction. {did_you_mean(correction, CORRECTIONS)}')
    if summary not in SUMMARIES:
        raise UsageError(f'"{summary}" is not a summary. {did_you_mean(summary, SUMMARIES)}')
    with sql_errors():
        if isinstance(by, str) and by.strip().casefold() == COHORT:
            selections, notes = cohort_selections(connection, where, groups)
        else:
            selections, notes = {"": _selection(connection, by, where, groups, features)}, []
        title = by if isinstance(by, str) else "the sets of nights"
        tables = {name: _table(selection, title, features, adjust, summary) for name, selection in selections.items()}
    stacked = [table.assign(cohort=name)[[COHORT, *table]] if name else table for name, table in tables.items()]
    result = with_adjusted(pd.concat(stacked, ignore_index=True), correction)
    notes += [f"{name}: {note}" if name else note for name, table in tables.items() for note in table.attrs["notes"]]
    notes.append(f"p_adjusted: {CORRECTIONS[correction]}, over {counted(result['p_value'].count(), 'test')}.")
    result.attrs = {
        "groups": next(iter(selections.values())).levels,
        "n_people": {name: _sizes(selection) for name, selection in selections.items()},
        "notes": notes,
        "notes_on": tables[""].attrs["notes_on"] if "" in tables else {},
        "warnings": list(dict.fromkeys(text for table in tables.values() for text in table.attrs["warnings"])),
    }
    return result


def tested_means(
    connection: DuckDBPyConnection, night_ids: Mapping[str, Iterable[str]], features: Iterable[str]
) -> pd.DataFrame:
    """The values behind the medians of `comparison`, as rows of `measure`, `name` (the person), `label`, `amount`.

    So in a paired design, they are of the people who have a value in every group.
    """
    features = list(features)
    wanted = ", ".join(map(literal, ["night_id", PERSON, "duplicate_of", "is_excluded", *features]))
    selection = Selection(connection, source=f"select columns(lambda name: name in ({wanted})) from night_features")
    selection.group_by_sets({name: set(ids) for name, ids in night_ids.items()})
    selection.keep_one_of_duplicates()
    means = pd.concat({name: described_means(selection.nights, name) for name in features}, names=["measure", "name"])
    return means.melt(var_name="label", value_name="amount", ignore_index=False).dropna().reset_index()


def _sizes(selection: Selection) -> dict[str, int]:
    return selection.nights.groupby(GROUP, observed=True)[PERSON].nunique().to_dict()


def _selection(
    connection: DuckDBPyConnection,
    by: str | Mapping[str, Iterable[str]],
    where: str | None,
    groups: Names,
    features: Names,
) -> Selection:
    selection = Selection(connection, where)
    if isinstance(by, str) and is_across_scorers(connection, selection, by, features):
        return ScorerSelection(selection, groups)
    if isinstance(by, str):
        selection.group(selection.labels_by(by), by, groups)
    else:
        selection.group_by_sets({name: set(night_ids) for name, night_ids in by.items()})
    return selection


def _table(selection: Selection, by: str, features: Names, adjust: Names, summary: str) -> pd.DataFrame:
    covariates = list(dict.fromkeys(selection.covariate(name) for name in names_in(adjust)))
    _require_two_groups(selection, by)
    for name in covariates:
        selection.keep(selection.nights[name].notna(), f"without {name}")
        _require_two_groups(selection, f"{by}, among the nights that have {name},")
    selection.keep_one_of_duplicates()
    _require_two_groups(selection, f"{by}, without duplicate nights,")
    named = named_features(selection, features)
    chosen, mixed_topics = without_mixed_topics(selection, named or _all_features(selection, by))
    if mixed_topics and (named or not chosen):
        raise NoResult(mixed_topics[0])
    table = _rows(selection, chosen, covariates, summary)
    cautions = selection.warnings() + mixed_topics
    from_lights_off = table["feature"].map(depends_on_lights_off)
    if from_lights_off.any() and (assumed := selection.latency_warnings()):
        marked = (table["note"].fillna("") + " Lights off is assumed.").str.strip()
        table["note"], cautions = marked.where(from_lights_off, table["note"]), cautions + assumed
    notes = _notes(selection, table, covariates, summary)
    table.attrs = {"notes": list(chain(*notes.values())), "notes_on": notes, "warnings": cautions}
    return table


def _require_two_groups(selection: Selection, by: str) -> None:
    if len(levels := selection.levels) < 2:
        found = f'only "{levels[0]}"' if levels else "none"
        raise NoResult(
            f"A comparison needs two groups, and {by} gives {found}. Compare by another column, such as condition, "
            "group_name or sex, or give the groups in a subjects or nights table."
        )


def _all_features(selection: Selection, by: str) -> list[str]:
    """Those that vary; where everyone is in every group, those that vary within a person."""
    nights, categories = selection.nights, all_categories(selection)
    wanted = {*all_measures(selection), *categories} - {by.strip().casefold()}
    values = nights[[name for name in nights if name in wanted]]
    values = values.assign(**{name: values[name].rank(method="dense") for name in categories if name in wanted})
    if nights.groupby(PERSON)[GROUP].nunique().min() > 1:
        of_person = values.groupby(nights[PERSON])
        varies = (of_person.max() > of_person.min()).any()
    else:
        varies = values.max() > values.min()
    if not varies.any():
        raise NoResult("No measure differs between these nights. A comparison needs more scored nights.")
    return list(values.columns[varies])


def _rows(selection: Selection, features: list[str], covariates: list[str], summary: str) -> pd.DataFrame:
    """Numbers and categories in one table, in the order of `features`."""
    nights, of_flags = selection.nights, flags(selection)
    labels = [name for name in features if is_factor(nights[name]) and nights[name].notna().any()]
    # A flag that changes between a person's nights is their share of nights, which is a number.
    steady = [name for name in features if name in of_flags and not covariates and is_constant_per_person(nights, name)]
    numbers = compare_groups(
        nights, [name for name in features if name not in labels], adjust=covariates, summary=summary
    )
    of_people = nights[features].notna().groupby([nights[GROUP], nights[PERSON]], observed=True).any()
    n_missing = (~of_people).groupby(level=0, observed=True).sum().rename("missing_{}".format)
    rows = {row["feature"]: [row | n_missing[row["feature"]].to_dict()] for row in numbers.to_dict("records")}
    for name in steady:
        answers = nights[[PERSON, GROUP]].assign(**{name: split(nights[name] == 0, nights[name], "yes", "no")})
        row = compare_categories(answers, name)[0]
        if row["category"] == "no":
            row |= {key: 0 * value for key, value in row.items() if key.startswith(("count_", "pct_"))}
        # One row, that of yes, which keeps the flag's summary as a number too.
        rows[name] = [rows[name][0] | row | {"category": "yes"}]
    for name in labels:
        if (n_values := nights[name].nunique()) > _MOST_CATEGORIES:
            raise UsageError(f"{name} is not a number, and its {n_values} different values are too many categories.")
        first, *_ = rows[name] = compare_categories(_in_order(nights, name), name)
        if covariates:
            first["note"] = f"{first['note'] or ''} Not adjusted: for that, use `hypnodb model`.".strip()
    table = pd.DataFrame([row for name in features for row in rows[name]])
    kinds = ("n", "missing", "median", "q1", "q3", "mean", "sd", "count", "pct")
    first_columns = ["feature", "category", *(f"{kind}_{level}" for level in selection.levels for kind in kinds)]
    return table[list(dict.fromkeys([*(name for name in first_columns if name in table), *table]))]


def _in_order(nights: pd.DataFrame, name: str) -> pd.DataFrame:
    """A questionnaire's classes go by their scores, not by the alphabet."""
    if (score := name.removesuffix("_category")) == name or score not in nights or is_factor(nights[score]):
        return nights
    order = nights.groupby(name)[score].mean().sort_values().index
    return nights.assign(**{name: nights[name].astype(pd.CategoricalDtype(order))})


def _notes(selection: Selection, table: pd.DataFrame, covariates: list[str], summary: str) -> dict[str, list[str]]:
    """By what they are about, so that a page can leave out what it says in its own way."""
    used = f"Used {counted(len(selection.nights), selection.unit)} of {people(selection.n_people)}."
    notes = {"nights": [used, *selection.account()]}
    if covariates:
        adjusted = f"Tests and effects are adjusted for {some_of(covariates)}; {summary}s are not. n counts people."
        notes["method"] = [adjusted]
    else:
        notes["method"] = selection.averaging_notes()
    if len(levels := selection.levels) == 2:
        notes["direction"] = [f"Differences and effects are {levels[1]} less {levels[0]}, with 95 % intervals."]
    if table["p_value"].isna().all():
        notes["tests"] = [f"No test could be made. {table['note'].iloc[0]}"]
    return notes


class ScorerSelection(Selection):
    """`nights` has a row per night and scorer, with the measures of `scorer_summary` in place of all others."""

    unit = "scoring"

    def __init__(self, nights: Selection, groups: Names) -> None:
        vars(self).update(vars(nights))
        super().keep_one_of_duplicates()
        scorings = self.rows(_SUMMARIES)
        replaced = {*all_measures(self), *scorings} - {"night_id", "age", "bmi"}
        self.keep(self.nights["night_id"].isin(scorings["night_id"]), "without a scoring")
        primary = self.nights[SCORER].value_counts().index
        self.nights = self.nights.drop(columns=[*replaced.intersection(self.nights)]).merge(scorings, on="night_id")
        self._columns = {name.casefold(): name for name in self.nights if name != GROUP}
        order = list(dict.fromkeys([*primary, *sorted(scorings[SCORER])]))
        self.group(self.nights[SCORER].astype("category").cat.set_categories(order), SCORER, groups)

    def keep_one_of_duplicates(self) -> None:
        """That was done while each night had one row."""

    def measurement_warnings(self) -> list[str]:
        is_automatic = self.nights.get("is_automatic", 0 * self.nights.index) == 1
        stagers = some_of(sorted(set(self.nights[SCORER][is_automatic])))
        return [f"The stages of {stagers} are automatic. {DEPENDS_ON_SCORER}" if stagers else DEPENDS_ON_SCORER]


def is_across_scorers(connection: DuckDBPyConnection, nights: Selection, by: str, features: Names) -> bool:
    """Otherwise `scorer` is each night's primary one, whose stages give every feature."""
    if (
        by.strip().casefold() != SCORER
        or nights.rows(f"from ({_SUMMARIES}) semi join scorer_agreement using (night_id)").empty
    ):
        return False
    return {name.casefold() for name in names_in(features)} <= set(connection.table("scorer_summary").columns)
