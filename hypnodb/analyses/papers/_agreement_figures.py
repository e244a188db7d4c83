"""The confusion matrix and the Bland-Altman plots of two scorers."""

import altair as alt
import numpy as np
import pandas as pd

from hypnodb.analyses import figures
from hypnodb.analyses.labels import Labels
from hypnodb.analyses.stats.basics import GROUP
from hypnodb.analyses.stats.repeatability import bias_and_limits
from hypnodb.charts.theme import ACCENT, INK, MUTED, Chart, group_colour


def confusion_matrix(cells: pd.DataFrame, reference: str, other: str) -> Chart:
    words = Labels().stage
    stages = [words(stage) for stage in cells["reference_stage"].unique()]
    data = cells.assign(row=cells["reference_stage"].map(words), column=cells["other_stage"].map(words)).dropna()
    data = data.assign(text=data["share_pct"].map("{:.1f} %".format), count=data["n_epochs"].map("{:,}".format))
    base = alt.Chart(data[["row", "column", "share_pct", "text", "count"]]).encode(
        alt.X("column:N", title=other, sort=stages, axis=alt.Axis(orient="top", labelAngle=0)),
        alt.Y("row:N", title=reference, sort=stages),
    )
    shade = alt.Color(
        "share_pct:Q", scale=alt.Scale(domain=[0, 100], range=["white", ACCENT], interpolate="rgb"), legend=None
    )
    ink = alt.when("datum.share_pct > 60").then(alt.value("white")).otherwise(alt.value(INK))
    return alt.layer(
        base.mark_rect(stroke="white").encode(color=shade),
        base.mark_text(dy=-6, fontSize=13).encode(text="text:N", color=ink),
        base.mark_text(dy=10, fontSize=10).encode(text="count:N", color=ink),
    ).properties(width=84 * len(stages), height=52 * len(stages))


def bland_altman_panels(nights: pd.DataFrame, limits: pd.DataFrame, alpha: float, labels: Labels) -> Chart:
    """A panel per measure: each night's difference against the reference's value."""
    parts = []
    for row in limits.to_dict("records"):
        shown = nights[(nights["measure"] == row["measure"]) & (nights[GROUP] == row[GROUP])]
        place = {"panel": labels.measure(row["measure"]), "label": labels.group(row[GROUP])}
        dots = pd.DataFrame(place | {"x": shown["reference_value"], "value": shown["difference"], "part": "dot"})
        ends = np.array([dots["x"].min(), dots["x"].max()])
        bias, reach = bias_and_limits(row, ends, alpha)
        parts += [figures.sampled_dots(dots), pd.DataFrame(place | {"x": ends, "value": bias, "part": "bias"})]
        parts += [
            pd.DataFrame(place | {"x": ends, "value": bias + to * reach, "part": "limit", "to": to}) for to in (-1, 1)
        ]
    if not parts:
        return None
    data = pd.concat(parts, ignore_index=True)
    encoding = (
        alt.X("x:Q", title="Reference", scale=figures.FREE, axis=figures.NUMBERS),
        alt.Y("value:Q", title="Other − reference", scale=figures.FREE, axis=figures.NUMBERS),
        group_colour(data["label"], legend=alt.Undefined if data["label"].nunique() > 1 else None),
    )
    layers = alt.layer(
        alt.Chart().mark_rule(color=MUTED, strokeWidth=0.6).encode(y=alt.datum(0)),
        figures.part("bias").mark_line(strokeWidth=1.8).encode(*encoding),
        figures.part("limit").mark_line(strokeWidth=1.2, strokeDash=[5, 4]).encode(*encoding, detail="to:N"),
        figures.part("dot").mark_circle(size=28, opacity=0.7).encode(*encoding),
    )
    return figures.panels(layers, data, 210, 160, 4).resolve_scale(x="independent", y="independent")
