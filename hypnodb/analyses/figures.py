"""The reports' figures. Each gives None where there is nothing to draw.

Data are reshaped to fixed field names first, so a user's column name never reaches Vega as anything but text.
"""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from hypnodb.analyses.stats.basics import GROUP, PERSON, levels_of
from hypnodb.charts.theme import INK, MUTED, Chart, group_colour

# In one panel. More make a blot and a heavy page.
_MOST_DOTS = 600
_FREE = alt.Scale(zero=False, padding=8)
_NUMBERS = alt.Axis(format=".6~g", tickCount=5)


def _long(rows: pd.DataFrame, columns: Sequence[str], **fields: Any) -> pd.DataFrame:
    fields = {"label": rows[GROUP].astype(str)} | fields
    panels = [pd.DataFrame({"panel": name, "value": rows[name], **fields}) for name in columns]
    return pd.concat(panels, ignore_index=True).dropna() if panels else pd.DataFrame()


def _thinned(long: pd.DataFrame) -> pd.DataFrame:
    return long.sample(frac=1, random_state=0).groupby("panel").head(_MOST_DOTS)


def _panels(chart: Chart, data: pd.DataFrame, width: int, height: int, columns: int) -> Chart:
    header = alt.Header(labelFontSize=12, labelLimit=width + 60)
    facet = alt.Facet("panel:N", title=None, sort=[str(name) for name in data["panel"].unique()], header=header)
    faceted = chart.properties(width=width, height=height).facet(facet, data=data, columns=columns)
    return faceted.resolve_scale(y="independent").resolve_axis(x="independent")


def _part(name: str) -> Chart:
    return alt.Chart().transform_filter(f"datum.part == '{name}'")


def distributions(people: pd.DataFrame, columns: Sequence[str], *, same_scale: bool = False) -> Chart:
    """A panel per column: a dot per person, and each group's median and quartiles."""
    if (long := _long(people, columns)).empty:
        return None
    levels = levels_of(people[GROUP])
    summary = long.groupby(["panel", "label"], sort=False)["value"].quantile([0.25, 0.5, 0.75]).unstack()
    summary = summary.set_axis(["low", "value", "high"], axis=1).reset_index()
    dots = _thinned(long).assign(part="dot", jitter=lambda rows: np.random.default_rng(0).uniform(-1, 1, len(rows)))
    x = alt.X("label:N", title=None, sort=levels, axis=alt.Axis(labelAngle=0 if len(levels) < 3 else -40))
    y = alt.Y("value:Q", title=None, scale=_FREE, axis=_NUMBERS)
    offset = alt.XOffset("jitter:Q", scale=alt.Scale(domain=[-1.3, 1.3]))
    layers = alt.layer(
        _part("dot").mark_circle(size=22, opacity=0.6).encode(x, y, offset, group_colour(levels, legend=None)),
        _part("box").mark_rule(color=INK, strokeWidth=1.5).encode(x, alt.Y("low:Q"), alt.Y2("high:Q")),
        _part("box").mark_tick(color=INK, size=26, thickness=2.5, opacity=1).encode(x, y),
    )
    width = max(150, 38 * len(levels))
    chart = _panels(layers, pd.concat([summary.assign(part="box"), dots]), width, 150, max(1300 // (width + 65), 1))
    return chart.resolve_scale(y="shared") if same_scale else chart


def changes(cells: pd.DataFrame, columns: Sequence[str], across: str) -> Chart:
    """A panel per column: a thin line per person over the levels of `across`, and a thick one per group."""
    if (long := _long(cells, columns, step=cells[across].astype(str), person=cells[PERSON].factorize()[0])).empty:
        return None
    means = long.groupby(["panel", "label", "step"], sort=False, as_index=False)["value"].mean()
    shown = long[long["person"] % (1 + len(cells) // _MOST_DOTS) == 0]
    encoding = (
        alt.X("step:N", title=None, sort=levels_of(cells[across]), axis=alt.Axis(labelAngle=0)),
        alt.Y("value:Q", title=None, scale=_FREE, axis=_NUMBERS),
        group_colour(long["label"]),
    )
    layers = alt.layer(
        _part("person").mark_line(strokeWidth=0.7, opacity=0.35).encode(*encoding, detail="person:N"),
        _part("mean").mark_line(strokeWidth=3, point=True).encode(*encoding),
    )
    return _panels(layers, pd.concat([means.assign(part="mean"), shown.assign(part="person")]), 220, 190, 3)


def scatters(people: pd.DataFrame, x: str, columns: Sequence[str]) -> Chart:
    """A panel per column, against `x`."""
    if (long := _long(people, columns, x=people[x])).empty:
        return None
    dots = alt.Chart().mark_circle(size=34, opacity=0.75)
    dots = dots.encode(
        alt.X("x:Q", title=x, scale=_FREE),
        alt.Y("value:Q", title=None, scale=_FREE, axis=_NUMBERS),
        group_colour(long["label"]),
    )
    return _panels(dots, _thinned(long).sort_index(), 230, 190, 3)


def curves(rows: pd.DataFrame, x: str, y: str, *, by: str = GROUP, panel: str | None = None, **options: Any) -> Chart:
    """A line of `y` over `x` for each value of `by`, with a band where `rows` has `<y>_low` and `<y>_high`.

    Options: `is_log` for the y axis, `has_points`, and `rule`, the height of a dashed line.
    """
    data = pd.DataFrame({"x": rows[x], "value": rows[y], "label": rows[by].astype(str)})
    data = data.assign(panel=rows[panel] if panel else "", low=rows.get(f"{y}_low"), high=rows.get(f"{y}_high"))
    if (data := data[data["value"] > 0 if options.get("is_log") else data["value"].notna()]).empty:
        return None
    scale = alt.Scale(type="log") if options.get("is_log") else _FREE
    base = alt.Chart().encode(
        alt.X("x:Q", title=x, scale=alt.Scale(zero=False, nice=False, padding=6)),
        alt.Y("value:Q", title=y, scale=scale, axis=_NUMBERS),
        group_colour(data["label"]),
    )
    layers = [base.mark_line(point=options.get("has_points", False), strokeWidth=1.8)]
    if data["low"].notna().any():
        layers.insert(0, base.mark_area(opacity=0.18).encode(alt.Y("low:Q", title=y, scale=scale), alt.Y2("high:Q")))
    if "rule" in options:
        layers.append(alt.Chart().mark_rule(color=MUTED, strokeDash=[4, 4]).encode(y=alt.datum(options["rule"])))
    n_panels = data["panel"].nunique()
    return _panels(alt.layer(*layers), data, 380 if n_panels < 3 else 215, 210, 4)


def intervals(table: pd.DataFrame, label: str, value: str, panel: str) -> Chart:
    """A forest plot of `value`, `<value>_low` and `<value>_high`, with a line at zero."""
    names = {label: "label", panel: "panel", value: "value", f"{value}_low": "low", f"{value}_high": "high"}
    if (data := table.reindex(columns=list(names)).rename(columns=names).dropna()).empty:
        return None
    y = alt.Y("label:N", title=None, sort=None, axis=alt.Axis(labelLimit=190, labelFontSize=11))
    layers = alt.layer(
        alt.Chart().mark_rule(color=MUTED, strokeDash=[4, 4]).encode(x=alt.datum(0)),
        alt.Chart().mark_rule(strokeWidth=1.5).encode(y, alt.X("low:Q", title=value, axis=_NUMBERS), alt.X2("high:Q")),
        alt.Chart().mark_circle(size=45, opacity=1).encode(y, alt.X("value:Q")),
    )
    height = 22 * data.groupby("panel").size().max() + 10
    return _panels(layers, data, 260, int(height), 2).resolve_scale(x="independent", y="independent")
