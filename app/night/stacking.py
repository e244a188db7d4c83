"""Stacks panels over one x axis.

They are stacked as plain Vega-Lite: Altair copies every part of a stack at each step, which takes seconds for a whole
night, and a plain panel can be kept while the user steps through epochs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import altair as alt
import pandas as pd

from hypnodb.charts.theme import CONFIG, INK, Chart


class Panel(NamedTuple):
    spec: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def as_panel(layered: Chart, name: str) -> Panel:
    """`name` keeps its tables apart from those of the other panels."""
    tables = {}
    for number, part in enumerate([layered, *layered.layer]):
        if isinstance(part.data, pd.DataFrame):
            tables[f"{name}_{number}"] = part.data.reset_index(drop=True)
            part.data = alt.NamedData(f"{name}_{number}")
    return Panel(layered.to_dict(validate=False, context={"top_level": False}), tables)


def stacked(panels: Sequence[Panel], x_title: str, *, n_ticks: int, marked_at: float | None = None) -> dict[str, Any]:
    """The first and last panel have labels on the axis. A dotted line runs through all at `marked_at`."""
    views, selections = [], []
    tables = {"marked": pd.DataFrame({"at": [] if marked_at is None else [marked_at]})}
    for place, panel in enumerate(panels, 1):
        is_last = place == len(panels)
        axis = {
            "title": x_title if is_last else None,
            "labels": is_last or place == 1,
            "tickCount": n_ticks,
            "format": "~f",
        }
        line = {
            "data": {"name": "marked"},
            "mark": {"type": "rule", "color": INK, "strokeDash": [2, 2], "clip": True},
            "encoding": {"x": {"field": "at", "type": "quantitative", "axis": axis}},
        }
        view = panel.spec | {"layer": [*panel.spec["layer"], line]}
        selections += view.pop("params", [])
        views.append(view)
        tables |= panel.tables
    return {
        "vconcat": views,
        "params": selections,
        "datasets": tables,
        "spacing": 8,
        "resolve": {"scale": {"color": "independent"}},
        "autosize": {"type": "fit-x", "contains": "padding"},
        "config": CONFIG,
    }
