"""Heart rate and its variability."""

import altair as alt

from hypnodb.app import dictionary
from hypnodb.app.night.timeline import Timeline, titled, y_axis
from hypnodb.charts.theme import INK, Chart

_HRV = "select onset_s, heart_rate_bpm, rmssd_ms, hf_nu_pct from epoch_hrv where night_id = ? order by epoch"


def heart_rate(timeline: Timeline) -> Chart | None:
    return _line(timeline, "heart_rate_bpm", "Heart rate")


def variability(timeline: Timeline) -> Chart | None:
    return _line(timeline, "rmssd_ms", "Heart rate variability: RMSSD")


def high_frequency_share(timeline: Timeline) -> Chart | None:
    return _line(timeline, "hf_nu_pct", "Heart rate variability: high-frequency power, normalised")


def _line(timeline: Timeline, name: str, title: str) -> Chart | None:
    """It breaks where too few beats were kept."""
    epochs = timeline.spans(_HRV)
    if epochs[name].isna().all():
        return None
    column = dictionary.column("epoch_hrv", name)
    line = (
        alt.Chart(epochs[["start_h", name]])
        .mark_line(color=INK, strokeWidth=1, clip=True)
        .encode(
            timeline.x(),
            alt.Y(f"{name}:Q", title=column.unit, scale=alt.Scale(zero=False), axis=y_axis()),
            tooltip=[alt.Tooltip(f"{name}:Q", title=column.label, format=".1f")],
        )
    )
    return titled([line], title, 56)
