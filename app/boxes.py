"""Box plots of any measures by group, with the numbers behind them."""

from collections.abc import Mapping, Sequence

import pandas as pd
import streamlit as st

from hypnodb.app import cohort_filters, dictionary, display, reading
from hypnodb.app.downloads import download_buttons
from hypnodb.app.grouping import Groups
from hypnodb.charts import distributions

_HEADINGS = {"label": "Group", "n": "People", "p5": "5th percentile", "q1": "Q1", "q3": "Q3", "p95": "95th percentile"}


def of_groups(groups: Groups, names: Sequence[str], table: str = "night_features") -> bool:
    """Whether any of the measures has a value to show."""
    known = cohort_filters.known_features() if table == "night_features" else dictionary.columns_of(table)
    if not (names := [name for name in names if name in known]):
        return False
    boxes = reading.computed(distributions.boxes, distributions.values_sql(groups.sql, table, names, per_person=True))
    if boxes.empty:
        return False
    sizes = boxes.groupby("label")["n"].agg(["min", "max"])
    counts = (f"{label} {' to '.join(f'{n:,}' for n in dict.fromkeys(size))}" for label, size in sizes.iterrows())
    display.footnote(f"People with a value: {', '.join(counts)}.")
    grid(boxes, [name for name in names if name in set(boxes["measure"])], groups.colours, table)
    with st.expander("As a table"):
        display.table(numbers := boxes.drop(columns="points"), labels=_HEADINGS)
        download_buttons(numbers.assign(source=display.source()), display.file_name(names[0], "by group"))
    return True


def grid(boxes: pd.DataFrame, names: Sequence[str], colours: Mapping[str, str], table: str = "night_features") -> None:
    for place, name in enumerate(names):
        if place % 2 == 0:
            columns = st.columns(2, gap="large")
        with columns[place % 2]:
            display.chart(distributions.box_chart(boxes, name, dictionary.column(table, name).label, colours), name)
    st.caption(distributions.HOW_TO_READ_BOXES)
