"""Choose nights by conditions, see what each condition removes, compare them with others, and save them."""

import json
from functools import partial
from typing import Any

import altair as alt
import pandas as pd
import streamlit as st

from hypnodb.analyses.chosen_nights import group_sql
from hypnodb.app import address, console, data
from hypnodb.app.widgets import choices, cohort_filters, comparison, display, inputs, saving, scope
from hypnodb.app.widgets.downloads import download_buttons
from hypnodb.charts.theme import ACCENT, INK, SEVERITY_COLOURS, Chart, colour_scale
from hypnodb.core.errors import HypnodbError
from hypnodb.core.sql_text import identifier
from hypnodb.core.subprocesses import run_in_subprocess
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import counted
from hypnodb.manage.cohorts import CohortPreview, Definition, preview_cohort, saved_cohort, swap_cohort

_PARTS = {"Kept": ACCENT, "Removed": "#C4CAD3", "Removed for a missing value": SEVERITY_COLOURS["warning"]}


def show() -> None:
    display.heading(
        "Cohorts", "Choose nights, see what each condition removes, and compare them with others.", has_cohort=True
    )
    if display.lacks(inputs.NIGHTS):
        return
    left, right = st.columns([2, 5], gap="large")
    with left:
        opened = _open_cohort()
        filters, typed = cohort_filters.filter_conditions(), cohort_filters.typed_conditions()
    own = [*filters, *typed]
    conditions = list(dict.fromkeys([*_conditions_of_limit(), *own]))
    with right:
        try:
            preview = _preview(conditions, is_typed=bool(typed or scope.cohort()))
        except HypnodbError as error:
            display.problem("A condition cannot be used.", error)
            preview = None
        if preview:
            is_as_opened = opened and own == cohort_filters.split_conditions(cohort_filters.as_lines(opened))
            name = opened["cohort"] if opened and is_as_opened else "This cohort"
            _results(preview, conditions, name)
    with left:
        _keeping(conditions if preview else [], opened)


def _open_cohort() -> dict[str, Any] | None:
    definitions = {
        f"{found['cohort']} ({found['study'] or found['origin'].replace('_', ' ')})": found
        for found in data.rows("from cohorts order by origin = 'built_in', cohort, study")
    }

    def load(label: str | None) -> None:
        found = definitions.get(label or "", {"study": None, "conditions": [], "origin": None})
        cohort_filters.load_definition(found)
        is_saved = found["origin"] == "saved"
        seen = is_saved and saving.version(Definition(found["cohort"], found["conditions"], found["description"]))
        address.put({"name": found["cohort"] if is_saved else None, "seen": seen or None})

    if address.values("where") is None and address.value("start") in definitions:
        load(address.value("start"))
    name = choices.one("Start from", "start", definitions, then=load, placeholder="All nights")
    if name and (about := definitions[name]["problem"] or definitions[name]["description"]):
        display.footnote(about)
    return definitions[name] if name else None


def _conditions_of_limit() -> list[str]:
    """The cohort that the page is limited to, as conditions, so that it is part of what is shown and saved."""
    definitions = data.rows("from cohorts where cohort = ? and problem is null order by study", scope.cohort())
    of_studies = [cohort_filters.conditions_of(one) for one in definitions]
    if len(of_studies) < 2:
        return next(iter(of_studies), [])
    return [" or ".join(f"({_all_of(conditions)})" for conditions in of_studies)]


def _all_of(conditions: list[str]) -> str:
    # A bracket on a line of its own is not swallowed by a comment.
    return "\n  and ".join(f"({text}\n)" if "--" in text else f"({text.rstrip(';')})" for text in conditions)


def _preview(conditions: list[str], *, is_typed: bool) -> CohortPreview:
    """The filters write their own SQL; only what a user typed needs the console's fences."""
    if is_typed:
        return data.once_per_build(
            console.run_confined, preview_cohort, conditions, warehouse=data.warehouse().database
        )
    return data.computed(preview_cohort, conditions)


def _results(preview: CohortPreview, conditions: list[str], name: str) -> None:
    members = sorted(preview.members["night_id"])
    everyone = data.row("select count(*) as nights, count(distinct subject_id) as people from nights")
    nights, people = st.columns(2)
    nights.metric("Nights", f"{len(members):,} of {everyone['nights']:,}", border=True)
    people.metric("People", f"{preview.members['subject_id'].n_unique():,} of {everyone['people']:,}", border=True)
    if not preview.attrition.is_empty():
        display.chart(_attrition_chart(preview.attrition.to_pandas()), "attrition")
    with choices.tab(["Compare", "Nights", "SQL"]) as view:
        if view == "SQL":
            _sql(conditions)
        elif not members:
            st.info("No night meets all the conditions.")
        elif view == "Nights":
            _members(members, name)
        else:
            comparison.show(members, name, conditions)


def _attrition_chart(attrition: pd.DataFrame) -> Chart:
    steps = pd.DataFrame(
        {
            "step": attrition["step"].astype(str) + ". " + attrition["criterion"],
            "Kept": attrition["n_nights_left"],
            "Removed": attrition["n_nights_removed"] - attrition["n_nights_removed_for_null"],
            "Removed for a missing value": attrition["n_nights_removed_for_null"],
        }
    )
    left = [
        f"{counted(step.n_nights_left, 'night')}, {counted(step.n_subjects_left, 'person', 'people')} left"
        for step in attrition.itertuples()
    ]
    parts = steps.melt("step", var_name="part", value_name="n")
    row = alt.Y("step:N", title=None, scale=alt.Scale(domain=list(steps["step"])), axis=alt.Axis(labelColor=INK))
    bars = (
        alt.Chart(parts)
        .mark_bar(size=20)
        .encode(
            x=alt.X("n:Q", title="Nights", axis=alt.Axis(tickMinStep=1)),
            y=row,
            color=alt.Color("part:N", scale=colour_scale(_PARTS), title=None),
            order="part:O",
            tooltip=[alt.Tooltip("step:N", title="Condition"), alt.Tooltip("part:N", title="Nights"), "n:Q"],
        )
    )
    counts = alt.Chart(steps[["step"]].assign(left=left)).mark_text(
        x="width", dx=8, align="left", color=INK, fontSize=13
    )
    return alt.layer(bars, counts.encode(y=row, text="left:N")).properties(height=80 + 30 * len(steps))


def _members(members: list[str], cohort: str) -> None:
    shown = [
        "night_id",
        "subject",
        "group_name",
        "condition",
        "age",
        "sex",
        *cohort_filters.FIRST_MEASURES,
        "duplicate_of",
    ]
    names = ", ".join(identifier(name) for name in shown if name in cohort_filters.known_features())
    rows = data.table(
        f"select {names} from night_features semi join ({group_sql(members, '')}) using (night_id) order by 1"
    )
    display.table_of_nights(rows, "night_features")
    download_buttons(rows.assign(cohort=cohort, source=display.source()), display.file_name(cohort, "nights"))


def _sql(conditions: list[str]) -> None:
    where = _all_of(conditions)
    if data.has_rows(f"{inputs.NIGHTS.nights} except {cohort_filters.not_excluded()}"):
        where = _all_of(["not is_excluded", *conditions])
    st.code("select *\nfrom night_features" + (f"\nwhere {where}" if where else ""), language="sql", wrap_lines=True)
    st.caption("The same in a study's `study.toml`:")
    st.code(f"[cohorts]\nmy_cohort = {json.dumps(conditions, ensure_ascii=False)}", language="toml", wrap_lines=True)


def _keeping(conditions: list[str], opened: dict[str, Any] | None) -> None:
    if not saving.may_change():
        return
    own = _SAVED_COHORTS.read(opened["cohort"]) if opened and opened["origin"] == "saved" else None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = choices.text("Save as", "name", placeholder="A name for the cohort").strip()
        is_saving = st.button("Save", type="primary", disabled=not conditions)
    if is_saving:
        is_same = own is not None and own.cohort == name
        definition = Definition(name, conditions, own.description if own and is_same else None)
        saving.ask_to_save(_SAVED_COHORTS, name, definition, address.value("seen") if is_same else None)
    if own and st.button(display.inert(f"Delete “{own.cohort}”…"), icon=":material/delete:"):
        saving.ask_to_delete(_SAVED_COHORTS, own.cohort, address.value("seen"))
    saving.show_confirmation(_SAVED_COHORTS)


def _swap(name: str, old: Definition | None, new: Definition | None) -> None:
    """It builds the marts again, which dbt cannot do in a thread of the app."""
    data.release()
    run_in_subprocess(partial(swap_cohort, name, old, new, Warehouse().database))


def _opened(name: str, definition: Definition | None) -> None:
    """After a deletion the conditions stay on the page."""
    if definition is None:
        address.put({"start": None, "seen": None})
    else:
        cohort_filters.load_definition({"study": None, "conditions": definition.conditions})
        address.put({"start": f"{name} (saved)", "name": name, "seen": saving.version(definition)})


_SAVED_COHORTS = saving.SavedItems(
    "cohort", saved_cohort, _swap, lambda one: one.problem or "\n".join(one.conditions), _opened
)


if __name__ == "__main__":
    show()
