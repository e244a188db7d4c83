"""The control that chooses measures, with sets of them at one click."""

from collections.abc import Mapping, Sequence

import streamlit as st

from hypnodb.app import address, cohort_filters, reading
from hypnodb.app.dictionary import Column

_MOST_MEASURES = 24
_OWN = "select name from plugins union select model from own_models"


def popover(
    name: str = "measure", first: Sequence[str] = cohort_filters.FIRST_MEASURES, label: str = "Measures"
) -> list[str]:
    known = cohort_filters.known_features()
    with st.popover(label, icon=":material/tune:"):
        chosen = cohort_filters.choose_measures(name, first, max_selections=_MOST_MEASURES, width=560)
        with st.container(horizontal=True, width=560):
            for title, names in _sets(known).items():
                if names:
                    st.button(title, on_click=address.put, args=[{name: names[:_MOST_MEASURES]}])
    return chosen


def _sets(known: Mapping[str, Column]) -> dict[str, list[str]]:
    numbers = [column for column in known.values() if column.is_number]
    sets = {"Sleep": [column.name for column in numbers if column.name in cohort_filters.FIRST_MEASURES]}
    for column in numbers:
        if column.measure_set:
            sets.setdefault(column.measure_set, []).append(column.name)
    own = reading.values(_OWN) if reading.has_table("plugins") else []
    return sets | {"Your own": [column.name for column in numbers if column.source_table in own]}
