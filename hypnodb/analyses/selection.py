"""The nights that a comparison or an analysis uses, and the account of those that it does not."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from hypnodb.analyses.stats.basics import FEWEST_PEOPLE, GROUP, PERSON, NoResult, is_factor, levels_of
from hypnodb.core.earlier_formats import later_column
from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.safe_sql import RefusedSql, checked_condition
from hypnodb.core.sql_text import identifier
from hypnodb.core.wording import counted, did_you_mean, some_of
from hypnodb.pipeline.cohort_conditions import hint_on_own_models
from hypnodb.pipeline.measure_versions import REBUILD, difference_between

# Names, or one text with commas between them.
Names = str | Sequence[str] | None

QUIET_WAKE = (
    "A wrist device takes quiet wake for sleep, so it gives more sleep and a shorter latency than PSG, most of all in "
    "insomnia."
)
DEPENDS_ON_SCORER = "The numbers of awakenings, stage changes and bouts depend much on the scorer."

_MOST_GROUPS = 24
# A number with more values than this, few of which people share, is a quantity and not a set of groups.
_FEW_VALUES = 5
# Such a group comes first, so that effects read as the other group less this one.
_REFERENCE = re.compile(r"placebo|baseline|sham|(healthy[ _]?)?controls?|healthy|normal|hc|ctrl|n|no|none|false|pre")
_ASSUMED_LIGHTS = ("scoring", "main_sleep")


def names_in(names: Names) -> list[str]:
    listed = names.split(",") if isinstance(names, str) else map(str, names or [])
    return list(dict.fromkeys(name.strip() for name in listed if name.strip()))


def reference_first(labels: Iterable[str]) -> list[str]:
    return sorted(labels, key=lambda label: not _REFERENCE.fullmatch(label.casefold()))


def people(number: int) -> str:
    return counted(number, "person", "people")


class Selection:
    """`nights` are rows of `night_features`, with numbers and flags as floats and a categorical `group`."""

    # What a row of `nights` is.
    unit = "night"

    def __init__(
        self,
        connection: DuckDBPyConnection,
        where: str | None = None,
        *,
        with_excluded: bool = False,
        source: str = "from night_features",
    ) -> None:
        """`source` may leave out rows and columns, which are then neither read nor counted."""
        self.connection = connection
        self.left_out: list[dict[str, Any]] = []
        self.nights = _all_nights(connection, source)
        self._columns = {name.casefold(): name for name in self.nights}
        self.nights[GROUP] = pd.Categorical(["all"] * len(self.nights))
        if self.nights.empty:
            raise NoResult("The warehouse has no nights. Build a study with at least one scoring or recording.")
        if not with_excluded:
            self.leave_out_excluded()
            if self.nights.empty:
                raise NoResult("Corrections exclude every night. See the table corrections.")
        if where is not None:
            self.keep_where(where)

    @property
    def n_people(self) -> int:
        return self.nights[PERSON].nunique()

    @property
    def levels(self) -> list[str]:
        return levels_of(self.nights[GROUP])

    def has_column(self, name: str) -> bool:
        return name.casefold() in self._columns

    def column(self, name: str) -> str:
        """The column of `night_features` that the user means."""
        wanted = "group_name" if name.strip().casefold() == "group" else name.strip().casefold()
        if wanted not in self._columns:
            hints = did_you_mean(name, self._columns) + hint_on_own_models(self.connection, wanted)
            raise UsageError(f'night_features has no column "{name}". {hints}')
        return self._columns[wanted]

    def covariate(self, name: str) -> str:
        values = self.nights[column := self.column(name)]
        if is_factor(values) and values.nunique() > _MOST_GROUPS:
            raise UsageError(
                f"{column} is no number and has {values.nunique()} different values, too many to adjust for. "
                "The person is accounted for already."
            )
        return column

    def rows(self, query: str, *parameters: object) -> pd.DataFrame:
        """The query may read `chosen`, which has `night_id`, `subject_id` and the group as `label`."""
        self.choose(self.nights[GROUP])
        return _plain(self.connection.execute(query, list(parameters)).df())

    def choose(self, labels: pd.Series) -> None:
        """Makes `chosen` with other labels, for queries that run on the connection itself."""
        self.connection.register("chosen", self.nights[["night_id", PERSON]].assign(label=labels.astype(object)))

    def keep(self, is_kept: pd.Series, reason: str) -> None:
        if not is_kept.all():
            n_people, self.nights = self.n_people, self.nights[is_kept]
            lost = {"n_nights": int((~is_kept).sum()), "n_people": n_people - self.n_people}
            self.left_out.append({"reason": reason} | lost)

    def leave_out_excluded(self) -> None:
        self.keep(later_column(self.nights, "is_excluded") != 1, "that corrections exclude")

    def keep_listed(self, query: str, reason: str, if_none: str) -> None:
        """Keeps the nights whose `night_id` the query gives."""
        self.keep(self.nights["night_id"].isin(self.rows(query)["night_id"]), reason)
        if self.nights.empty:
            raise NoResult(if_none)

    def keep_where(self, condition: str, table: str = "night_features") -> None:
        checked = self.checked(condition, table, "--where")
        query = f"select night_id from {table} where {checked}"
        self.keep_listed(query, f"not meeting {condition}", f"No night meets {condition}. Loosen the condition.")

    def checked(self, condition: str, table: str, option: str) -> str:
        try:
            return checked_condition(self.connection, condition, table)
        except RefusedSql as error:
            raise RefusedSql(f"{option} {condition}: {error}") from None

    def labels_by(self, by: str) -> pd.Series:
        """Each night's value of a column, or of a condition, as a categorical with the reference first."""
        if self.has_column(by) or re.fullmatch(r"\w*", by.strip()):
            value = identifier(self.column(by))
        else:
            value = self.checked(by, "night_features", "--by")
        found = self.rows(
            f"select night_id, {value}::varchar as label from night_features semi join chosen using (night_id) "
            f"where {value} is not null order by {value}"
        )
        labels = reference_first(found["label"].unique())
        of_night = self.nights["night_id"].map(found.set_index("night_id")["label"])
        return of_night.astype(pd.CategoricalDtype(labels))

    def group(self, labels: pd.Series, by: str, wanted: Names = None) -> None:
        """Nights outside the groups, or outside those `wanted`, are left out."""
        self.nights = self.nights.assign(**{GROUP: labels})
        self.keep(self.nights[GROUP].notna(), f"without a value for {by}")
        known = self.levels
        # A group's own name may hold a comma.
        if names := [str(wanted)] if wanted in known else names_in(wanted):
            for name in names:
                if name not in known:
                    raise UsageError(f'No chosen night has {by} "{name}". {did_you_mean(name, known)}')
            self.keep(self.nights[GROUP].isin(names), f"with another {by} than {some_of(names)}")
            self.nights = self.nights.assign(**{GROUP: self.nights[GROUP].cat.set_categories(names)})
        is_number = self.has_column(by) and not is_factor(self.nights[self.column(by)])
        sizes = self.nights.groupby(GROUP, observed=True)[PERSON].nunique()
        is_spread = is_number and not names and len(sizes) > _FEW_VALUES and sizes.median() < FEWEST_PEOPLE
        if len(sizes) > _MOST_GROUPS or is_spread:
            as_number = f'To relate a measure to it, fit a model: hypnodb model "tst_min ~ {by.strip()}". '
            raise UsageError(
                f"{by} has {len(sizes)} different values, too many for groups. {as_number * is_number}"
                'To compare groups, give a condition, such as --by "age >= 50", or name them with --groups.'
            )

    def group_by_sets(self, night_ids: Mapping[str, set[str]]) -> None:
        is_in = pd.DataFrame({name: self.nights["night_id"].isin(ids) for name, ids in night_ids.items()})
        is_in = is_in.reindex(self.nights.index)
        self.keep(is_in.any(axis=1), "in none of the groups")
        self.keep(is_in.sum(axis=1)[self.nights.index] == 1, "in more than one group")
        codes = is_in.loc[self.nights.index].to_numpy(int) @ np.arange(len(night_ids))
        self.nights = self.nights.assign(**{GROUP: pd.Categorical.from_codes(codes, list(night_ids))})

    def keep_one_of_duplicates(self) -> None:
        """Comes after the other conditions, so that a copy stands in where its original is not chosen."""
        ordered = self.nights[["night_id", "duplicate_of"]].sort_values(
            ["duplicate_of", "night_id"], na_position="first"
        )
        is_copy = ordered["duplicate_of"].fillna(ordered["night_id"]).duplicated().reindex(self.nights.index)
        copies = some_of(self.nights.loc[is_copy, "night_id"], 3)
        self.keep(~is_copy, f"as a duplicate of a night that is used ({copies})")

    def account(self) -> list[str]:
        return [
            f"Left out {counted(step['n_nights'], self.unit)} {step['reason']}"
            + (f", and so {people(step['n_people'])}." if step["n_people"] else ".")
            for step in self.left_out
        ]

    def warnings(self) -> list[str]:
        """What a reader must know about the studies that the nights come from."""
        studies = list(self.nights["study"].unique())
        simulated = self.rows("select study from studies where is_simulated and study in ? order by 1", studies)
        differing = self.rows(
            "select setting, string_agg(study || ': ' || value, '; ' order by study) as given from method_settings "
            "where study in ? group by setting having count(distinct value) > 1 order by setting",
            studies,
        )
        return [
            *(
                f'The study "{study}" is simulated: its results say nothing about people.'
                for study in simulated["study"]
            ),
            *(
                f"The pooled studies differ in the method setting {setting} ({given})."
                for setting, given in differing.itertuples(index=False)
            ),
            *self.version_warnings(),
            *self.measurement_warnings(),
        ]

    def version_warnings(self) -> list[str]:
        difference = difference_between(self.connection, list(self.nights["study"].unique()))
        return [f"The pooled studies {difference}. {REBUILD}"] if difference else []

    def measurement_warnings(self) -> list[str]:
        kinds = later_column(self.nights, "measured_by").value_counts()
        if len(kinds) > 1:
            found = some_of(f"{count:,} {kind}" for kind, count in kinds.items())
            fix = """Keep to one kind with --where "measured_by = 'psg'", or adjust for it."""
            cause = QUIET_WAKE if {"actigraphy", "tracker"} & set(kinds.index) else DEPENDS_ON_SCORER
            return [f"These nights differ in measured_by ({found}). {cause} {fix}"]
        if "actigraphy" in kinds or "tracker" in kinds:
            return [QUIET_WAKE]
        if "automatic" in kinds:
            return [f"These stages are automatic, and no human has checked them. {DEPENDS_ON_SCORER}"]
        return []

    def latency_warnings(self) -> list[str]:
        if not (n_assumed := int(self.nights["lights_source"].isin(_ASSUMED_LIGHTS).sum())):
            return []
        return [
            f"Lights off is only assumed in {n_assumed:,} of {counted(len(self.nights), self.unit)}, so their "
            "latencies and time in bed depend on where the scoring starts. Give lights_off in a nights table."
        ]

    def averaging_notes(self, within: Iterable[str] = (GROUP,)) -> list[str]:
        cells = self.nights.groupby([PERSON, *within], observed=True)
        if cells.size().max() == 1:
            return []
        mixed = ", nights of different conditions too" if cells["condition"].nunique().max() > 1 else ""
        return [f"A person's several nights in one group are averaged{mixed}; n counts people."]


def _all_nights(connection: DuckDBPyConnection, source: str) -> pd.DataFrame:
    if not connection.execute("from duckdb_tables() where table_name = 'night_features'").fetchall():
        raise HypnodbError("This warehouse has no night_features. Build its studies again with `hypnodb build`.")
    return _plain(connection.sql(f"{source} order by night_id").df())


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Masked integers and flags become floats, so that all that is missing is NaN."""
    columns = {}
    for name, values in table.items():
        if pd.api.types.is_bool_dtype(values) or not is_factor(values):
            numbers = values.to_numpy(float, na_value=np.nan)
            columns[name] = np.where(np.isfinite(numbers), numbers, np.nan)
        else:
            columns[name] = values
    return pd.DataFrame(columns, index=table.index)
