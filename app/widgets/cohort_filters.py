"""The controls that make a cohort. Each gives SQL conditions over `night_features`."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import streamlit as st

from hypnodb.app import address, data
from hypnodb.app.data import Column
from hypnodb.app.widgets import choices, display
from hypnodb.core.earlier_formats import with_later_columns
from hypnodb.core.sql_text import identifier, literal

FIRST_MEASURES = ("tst_min", "sol_min", "waso_min", "sleep_efficiency_pct", "n3_pct", "rem_pct")
_FIRST_FILTERS = ("study", "group_name", "age", "sol_min", "tst_min")
_N_FIRST_FILTERS = 3


def known_features() -> dict[str, Column]:
    """The columns that at least one night has a value in."""
    counts = data.row("select count(columns(*)) from night_features")
    return {name: column for name, column in data.columns_of("night_features").items() if counts.get(name)}


def feature_option(column: Column) -> str:
    return f"{column.label} · {column.name}" if column.is_number and "_" in column.name else column.label


def choose_measures(name: str = "measure", first: Sequence[str] = FIRST_MEASURES, **options: Any) -> list[str]:
    """Any numbers of `night_features`, a study's own among them."""
    known = {name: column for name, column in known_features().items() if column.is_number}
    usual = [name for name in first if name in known]
    return choices.several(
        "Measures", name, known, usual, format_func=lambda one: feature_option(known[one]), **options
    )


def not_excluded() -> str:
    """SQL for those nights."""
    return f"select night_id from {data.computed(with_later_columns, 'nights')} where not is_excluded"


def filter_conditions() -> list[str]:
    features = known_features()
    n_values = data.row(f"select count(distinct columns({list(_FIRST_FILTERS)})) from night_features")
    first = [name for name in _FIRST_FILTERS if n_values[name] > 1][:_N_FIRST_FILTERS]
    chosen = choices.several(
        "Filter on",
        "filter",
        features,
        first,
        format_func=lambda name: feature_option(features[name]),
        wrap=True,
    )
    conditions = (_range(features[name]) if features[name].is_number else _one_of(features[name]) for name in chosen)
    return [condition for condition in conditions if condition]


def typed_conditions() -> list[str]:
    text = choices.text(
        "Further conditions in SQL, one a line",
        "where",
        widget=st.text_area,
        placeholder="n_errors = 0\nwaso_min > 2 * sol_min",
        help="Any expression over the columns of night_features. An indented line goes on from the one before.",
    )
    return split_conditions(text)


def split_conditions(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"\n(?=\S)", textwrap.dedent(text)) if part.strip()]


def load_definition(definition: dict[str, Any]) -> None:
    """Puts a cohort's conditions in place of the filters, to be looked at or changed."""
    limits = [name for name in address.own_names() if name.startswith(("least.", "most.", "is."))]
    address.put(dict.fromkeys(limits) | {"filter": [], "where": as_lines(definition)})


def conditions_of(definition: dict[str, Any]) -> list[str]:
    return [f"study = {literal(study)}" for study in [definition["study"]] if study] + definition["conditions"]


def as_lines(definition: dict[str, Any]) -> str:
    return "\n".join(re.sub(r"\n(?=\S)", "\n ", condition.strip()) for condition in conditions_of(definition))


def _name(column: Column) -> str:
    keywords = data.values("select keyword_name from duckdb_keywords() where keyword_category <> 'unreserved'")
    is_plain = re.fullmatch(r"[a-z_][a-z0-9_]*", column.name) and column.name not in keywords
    return column.name if is_plain else identifier(column.name)


def _range(column: Column) -> str | None:
    name = _name(column)
    extent = data.row(f"select min({name})::double as least, max({name})::double as most from night_features")
    with st.container(gap="xxsmall"):
        st.markdown(f":small[{display.inert(column.label)}]", help=display.help_of(column))
        with st.container(horizontal=True, wrap=False):
            least, most = (
                choices.number(
                    f"{display.inert(column.label)}, at {end}",
                    f"{end}.{column.name}",
                    placeholder=f"{word} {display.number(extent[end])}",
                    label_visibility="collapsed",
                    step=1.0,
                    format="%g",
                )
                for end, word in (("least", "from"), ("most", "up to"))
            )
    if least is not None and most is not None:
        return f"{name} between {least:.15g} and {most:.15g}"
    if least is not None:
        return f"{name} >= {least:.15g}"
    return None if most is None else f"{name} <= {most:.15g}"


def _one_of(column: Column) -> str | None:
    name = _name(column)
    known = data.values(f"select distinct {name}::varchar from night_features where {name} is not null order by 1")
    chosen = choices.several(
        display.inert(column.label),
        f"is.{column.name}",
        known,
        placeholder="Any",
        help=display.help_of(column),
    )
    if len(chosen) == 1:
        return f"{name} = {literal(chosen[0])}"
    return f"{name} in ({', '.join(map(literal, chosen))})" if chosen else None
