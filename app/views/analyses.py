"""Run an analysis or fit a model, and read its report."""

import re
from collections.abc import Callable
from typing import Any

import streamlit as st

from hypnodb.analyses import report_of
from hypnodb.analyses.entry import AnalysisEntry, analyses
from hypnodb.analyses.fitted_formula import FAMILIES
from hypnodb.analyses.model import model_report
from hypnodb.analyses.selection import reference_first
from hypnodb.app import address, data
from hypnodb.app.widgets import choices, cohort_filters, display, inputs, reports, scope
from hypnodb.app.widgets.display import in_page_terms
from hypnodb.core.sql_text import identifier, literal

# Any other analysis needs only scorings.
_NEEDS = {
    "agreement": inputs.SCORERS,
    "attrition": inputs.NIGHTS,
    "cap": inputs.CAP,
    "delta-decline": inputs.EEG,
    "delta-robustness": inputs.EEG,
    "onset-hrv": inputs.HEART,
    "sleep-length": inputs.DIARIES,
    "topics": inputs.EEG,
    "unexplained": inputs.DIARIES,
}
_WITHOUT_COVARIATES = ("agreement", "attrition", "delta-robustness", "reliability")
_MOST_GROUPS = 12
# These choices mean nothing to another analysis.
_OF_ONE_ANALYSIS = ("column", "groups", "reference", "adjust", "treatment", "scorer", "measure", "run")
_FAMILY_NAMES = {"gaussian": "A number (Gaussian)", "binomial": "Yes or no (binomial)", "poisson": "A count (Poisson)"}
_SCORERS = "select distinct unnest([scorer_a, scorer_b]) from scorer_agreement order by 1"
_GROUPINGS = ("study", "group_name", "sex", "condition", "place", "night_number", "visit", "measured_by")


def show() -> None:
    display.heading("Analyses", "The papers' analyses, and models of your own.", has_cohort=True)
    if display.lacks(inputs.NIGHTS):
        return
    with choices.tab(["Run an analysis", "Fit a model"], clears=["run"]) as view:
        if view == "Fit a model":
            _model()
        else:
            _analysis()


def _analysis() -> None:
    entries = analyses()
    needs = {name: _NEEDS.get(name, inputs.SLEEP) for name in entries}
    names = sorted(entries, key=lambda name: not data.has_rows(needs[name].nights))
    titles = {name: f"{entries[name].title} · {name}" for name in names}
    name = choices.one("Analysis", "analysis", names, names[0], format_func=titles.__getitem__, clears=_OF_ONE_ANALYSIS)
    display.footnote(in_page_terms(entries[name].about))
    if display.lacks(needs[name]):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = _options(entries[name], needs[name])
        is_asked = _is_asked("Run")
    if is_asked:
        reports.show("The analysis cannot run on these nights.", name, report_of, name, **options)


def _is_asked(label: str) -> bool:
    if st.button(label, type="primary", icon=":material/play_arrow:"):
        address.put({"run": 1})
    return bool(address.value("run"))


def _where(*, with_cohort: bool = True) -> str | None:
    studies = scope.studies(data.values("select study from studies order by 1"))
    conditions = [
        studies and f"study in ({', '.join(map(literal, studies))})",
        with_cohort and scope.cohort() and scope.condition(),
    ]
    return " and ".join(condition for condition in conditions if condition) or None


def _options(entry: AnalysisEntry, needed: inputs.Input) -> dict[str, Any]:
    """Those of `hypnodb analyze`. One that is left out is as in the paper."""
    where = _where(with_cohort="cohort" not in entry.options)
    nights = f"night_features where night_id in ({needed.nights}) and {where or 'true'}"
    groupings = [column for column in _groupings() if 1 < len(_values_of(column, nights)) <= _MOST_GROUPS]
    by = _column("Compare by", "column", groupings, "Group, if there is one", clears=["groups", "reference", "run"])
    has_covariates = entry.name not in _WITHOUT_COVARIATES
    options: dict[str, Any] = {
        "where": where,
        "by": by,
        "groups": _groups(_values_of(by or "group_name", nights), has_covariates),
    }
    if has_covariates:
        options["adjust"] = _columns("Adjust for", "adjust", "As in the paper")
    if "treatment" in entry.options:
        options["treatment"] = _column("Treatment", "treatment", groupings, "Condition", clears=["run"])
    if "features" in entry.options:
        options["features"] = cohort_filters.choose_measures(first=(), placeholder="The usual ones", clears=["run"])
    if "scorers" in entry.options:
        scorer = choices.one(
            "Reference scorer", "scorer", data.values(_SCORERS), placeholder="Every pair", clears=["run"]
        )
        options["scorers"] = scorer and [scorer]
    if "cohort" in entry.options:
        options["cohort"] = scope.cohort() and [scope.cohort()]
    return {option: value for option, value in options.items() if value}


def _groups(labels: list[str], has_reference: bool) -> list[str] | None:
    """None where the analysis would choose the same by itself."""
    picked = []
    if len(labels) > 2 or address.values("groups"):
        picked = choices.several("Groups", "groups", labels, placeholder="All", clears=["reference", "run"])
    # The sign of an effect must not depend on the order of the clicks.
    groups = reference_first([label for label in labels if label in picked] or labels)
    if has_reference and 1 < len(groups) <= _MOST_GROUPS:
        about = "Effects are the other groups less this one."
        if (
            reference := choices.one("Reference", "reference", groups, groups[0], help=about, clears=["run"])
        ) != groups[0]:
            return sorted(groups, key=lambda label: label != reference)
    return groups if picked else None


def _groupings() -> list[str]:
    return [
        name
        for name, column in data.columns_of("night_features").items()
        if column.role == "attribute" and (name in _GROUPINGS or column.data_type == "BOOLEAN" or column.is_from_study)
    ]


def _values_of(column: str, nights: str) -> list[str]:
    name = identifier(column)
    return data.values(
        f"select {name}::varchar from {nights} and {name} is not null "
        f"group by {name} order by {name} limit {_MOST_GROUPS + 1}"
    )


def _titles() -> Callable[[str], str]:
    columns = data.columns_of("night_features")
    return lambda name: cohort_filters.feature_option(columns[name])


def _column(label: str, name: str, columns: list[str], placeholder: str, **more: Any) -> str | None:
    return choices.one(label, name, columns, format_func=_titles(), placeholder=placeholder, **more)


def _columns(label: str, name: str, placeholder: str, **more: Any) -> list[str]:
    known = cohort_filters.known_features()
    return choices.several(
        label, name, known, format_func=_titles(), placeholder=placeholder, **{"clears": ["run"]} | more
    )


def _model() -> None:
    st.caption("By least squares, or where people have several nights as a mixed model or by GEE.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        anew = ["formula", "run"]
        outcome = _column("Outcome", "outcome", list(cohort_filters.known_features()), "Choose one", clears=anew)
        terms = _columns("Terms", "term", "Age, sex, group…", clears=anew)
        family = choices.one(
            "Family", "family", FAMILIES, "gaussian", format_func=_FAMILY_NAMES.get, clears=["run"], width=210
        )
    chosen = f"{_written(outcome)} ~ {' + '.join(map(_written, terms))}" if outcome and terms else ""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "It follows the choices above. Edit it for an interaction (a * b), log(a), scale(a) or factor(a)."
        formula = choices.text(
            "Formula", "formula", chosen, placeholder="n3_pct ~ age + sex", help=about, clears=["run"]
        )
        where = _where()
        is_asked = _is_asked("Fit")
    if is_asked and not formula.strip():
        st.info("Choose an outcome and its terms, or type a formula.")
    elif is_asked:
        reports.show(
            "The model cannot be fitted.", f"model {formula}", model_report, formula, where=where, family=family
        )


def _written(column: str) -> str:
    return column if re.fullmatch(r"[^\W\d]\w*", column) else f"`{column}`"


if __name__ == "__main__":
    show()
