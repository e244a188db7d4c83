"""The panels of what was computed: spectrogram, delta power, heart, oxygen, topics and the stager's probabilities."""

import base64
import io
from typing import NamedTuple

import altair as alt
import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection
from PIL import Image, ImageColor

from hypnodb.app import data
from hypnodb.app.widgets.night.timeline import Timeline, titled, y_axis
from hypnodb.charts.theme import (
    INK,
    MUTED,
    TOPIC_COLOURS,
    Chart,
    colour_scale,
    group_colours,
    stage_colour,
    stage_colours,
)

_HIGHEST_HZ = 25
# Viridis, which is even in lightness.
_RAMP = ("#440154", "#472D7B", "#3B528B", "#2C728E", "#21918C", "#28AE80", "#5EC962", "#ADDC30", "#FDE725")
_SPECTRA = f"""
select epoch, onset_s, bin_hz, density_uv2_per_hz[: floor({_HIGHEST_HZ} / bin_hz)::integer + 1]
from epoch_psd
where night_id = ? and channel = ? and density_uv2_per_hz is not null
order by epoch
"""
_DELTA = """
select onset_s, stage, delta_uv2, delta_points.epoch is not null as is_fitted
from epoch_spectra
left join (select night_id, channel, epoch from delta_points) as delta_points using (night_id, channel, epoch)
where night_id = ? and channel = ? and delta_uv2 is not null
"""
_FIT = "from delta_decline where night_id = ? and channel = ? and method = 'all_epochs'"

_HRV = "select onset_s, heart_rate_bpm, rmssd_ms, hf_nu_pct from epoch_hrv where night_id = ? order by epoch"

_OXYGEN = "select onset_s, min_spo2_pct from epoch_oxygen where night_id = ? order by epoch"
_LOW_PCT = 90

# A rejected epoch gets a row of zeros, so that the areas do not bridge it.
_MIXTURES = """
with mixtures as (select epoch, topic, probability from epoch_topics where night_id = $1),
grid as (select unnest(range(min(epoch), max(epoch) + 2)) as epoch from mixtures)
select
    $2 + $3 * epoch as onset_s,
    $3 as duration_s,
    topic::varchar as topic,
    100 * coalesce(probability, 0) as share_pct
from grid cross join (select distinct topic from mixtures) left join mixtures using (epoch, topic)
order by epoch, topic
"""

# Stacked from the bottom, in the hypnogram's order.
_STAGES = ("N3", "N2", "N1", "R", "W")
_PROBABILITIES = "select *, 30 as duration_s from stage_probabilities where night_id = ? order by epoch"


class Picture(NamedTuple):
    """A column of pixels for each epoch, and a row for each frequency."""

    url: str
    times_s: tuple[float, float]
    frequencies_hz: tuple[float, float]
    levels_db: tuple[float, float]


def spectrogram(timeline: Timeline) -> Chart | None:
    picture = timeline.channel and data.computed(picture_of_spectra, timeline.night_id, timeline.channel)
    if not picture:
        return None
    (start_s, end_s), (low_hz, high_hz) = picture.times_s, picture.frequencies_hz
    corners = {"start_h": timeline.hours(start_s), "end_h": timeline.hours(end_s), "low": low_hz, "high": high_hz}
    base = alt.Chart(pd.DataFrame([corners | {"level": picture.levels_db[0]}]))
    y = alt.Y(
        "low:Q", title="Frequency (Hz)", scale=alt.Scale(domain=[0, _HIGHEST_HZ]), axis=y_axis(tickCount=5, grid=False)
    )
    key = alt.Color(
        "level:Q",
        title=["dB re", "1 µV²/Hz"],
        scale=alt.Scale(domain=list(np.linspace(*picture.levels_db, len(_RAMP))), range=list(_RAMP)),
        legend=alt.Legend(orient="right", gradientLength=70, gradientThickness=10, format=".0f", tickCount=3),
    )
    layers = [
        # One image draws at once, where 100,000 rectangles would take the browser seconds.
        base.mark_image(url=picture.url, aspect=False, clip=True).encode(timeline.x(), y, x2="end_h:Q", y2="high:Q"),
        base.mark_point(size=0, opacity=1).encode(color=key),
    ]
    return titled(layers, f"Spectrogram of {timeline.channel}; white where an epoch was rejected", 120)


def picture_of_spectra(connection: DuckDBPyConnection, night_id: str, channel: str) -> Picture | None:
    spectra = connection.execute(_SPECTRA, [night_id, channel]).fetchall()
    if len(spectra) < 2:
        return None
    epochs, onsets_s, bins_hz, densities = (np.array(column) for column in zip(*spectra, strict=True))
    levels_db = 10 * np.log10(np.maximum(densities.T[::-1], 1e-12))
    low_db, high_db = np.percentile(levels_db, [2, 99])
    steps = np.linspace(low_db, high_db, len(_RAMP))
    pixels = np.full((len(levels_db), epochs[-1] - epochs[0] + 1, 3), 255, np.uint8)
    for primary, ramp in enumerate(zip(*map(ImageColor.getrgb, _RAMP), strict=True)):
        pixels[:, epochs - epochs[0], primary] = np.interp(levels_db, steps, ramp)
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "png", compress_level=1)
    epoch_s, bin_hz = float(np.median(np.diff(onsets_s) / np.diff(epochs))), float(bins_hz[0])
    return Picture(
        f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}",
        (onsets_s[-1] - (epochs[-1] - epochs[0]) * epoch_s, onsets_s[-1] + epoch_s),
        (-bin_hz / 2, (len(levels_db) - 0.5) * bin_hz),
        (float(low_db), float(high_db)),
    )


def delta_power(timeline: Timeline) -> Chart | None:
    points = timeline.spans(_DELTA, timeline.channel)
    if points.empty:
        return None
    fitted = points[points["is_fitted"]]
    # Movements in wake would flatten the sleep that this panel is about.
    highest = 1.1 * (fitted["delta_uv2"].max() if len(fitted) else points["delta_uv2"].quantile(0.98))
    y = alt.Y("delta_uv2:Q", title="Delta (µV²)", scale=alt.Scale(domain=[0, highest], nice=False), axis=y_axis())
    colours = colour_scale(stage_colours())
    dots = (
        alt.Chart(points)
        .mark_circle(size=12, opacity=0.8, clip=True)
        .encode(
            timeline.x(),
            y,
            color=alt.when("datum.is_fitted")
            .then(alt.Color("stage:N", scale=colours, legend=None))
            .otherwise(alt.value("#CDD2D9")),
            tooltip=[
                alt.Tooltip("stage:N", title="Stage"),
                alt.Tooltip("delta_uv2:Q", title="Delta (µV²)", format=".0f"),
            ],
        )
    )
    lines, about = _fits(timeline)
    fits = (
        alt.Chart(lines)
        .mark_line(color=INK, strokeWidth=1.6, clip=True)
        .encode(
            timeline.x(),
            y,
            strokeDash=alt.StrokeDash("form:N", scale=alt.Scale(domain=["exponential", "linear"]), legend=None),
        )
    )
    return titled([dots, fits], f"Delta power of {timeline.channel}; clean NREM in colour", 110, about)


def _fits(timeline: Timeline) -> tuple[pd.DataFrame, str]:
    fit, night = data.row(_FIT, timeline.night_id, timeline.channel), timeline.night
    if fit.get("slope_uv2_per_min") is None:
        return pd.DataFrame({"start_h": [], "delta_uv2": [], "form": []}), f"No fit. {fit.get('no_fit_reason') or ''}"
    since_onset_min = np.linspace(0, night["sleep_period_min"], 60)
    times = pd.DataFrame({"start_h": timeline.hours(night["sleep_onset_s"] + 60 * since_onset_min)})
    lines = [times.assign(form="linear", delta_uv2=fit["initial_uv2"] + fit["slope_uv2_per_min"] * since_onset_min)]
    parts = [f"Dashed: linear fit, {fit['slope_uv2_per_min']:.3g} µV²/min."]
    if fit["decay_per_min"] is not None:
        decayed = fit["exp_initial_uv2"] * np.exp(-fit["decay_per_min"] * since_onset_min)
        lines.append(times.assign(form="exponential", delta_uv2=decayed))
        parts.append(f"Solid: exponential fit, decay {fit['decay_per_min']:.3g}/min.")
    return pd.concat(lines), " ".join(parts)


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
    column = data.column("epoch_hrv", name)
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


def saturation(timeline: Timeline) -> Chart | None:
    """It breaks where the oximeter has no signal."""
    if not data.has_table("epoch_oxygen") or (epochs := timeline.spans(_OXYGEN))["min_spo2_pct"].isna().all():
        return None
    scale = alt.Scale(domain=[min(epochs["min_spo2_pct"].min(), _LOW_PCT - 2), 100], nice=False)
    base = alt.Chart(epochs[["start_h", "min_spo2_pct"]])
    line = base.mark_line(color=INK, strokeWidth=1, clip=True).encode(
        timeline.x(),
        alt.Y("min_spo2_pct:Q", title="%", scale=scale, axis=y_axis()),
        tooltip=[alt.Tooltip("min_spo2_pct:Q", title="Lowest SpO2 (%)", format=".0f")],
    )
    limit = alt.Chart(epochs[["start_h"]].head(1).assign(low=_LOW_PCT)).mark_rule(color=MUTED, strokeDash=[4, 3])
    return titled([line, limit.encode(alt.Y("low:Q", title="%"))], "SpO2: the lowest of each epoch", 70)


def topic_diagram(timeline: Timeline) -> Chart | None:
    mixtures = timeline.spans(_MIXTURES, timeline.night["first_onset_s"], timeline.night["epoch_s"])
    if mixtures.empty:
        return None
    colours = TOPIC_COLOURS if set(mixtures["topic"]) == set(TOPIC_COLOURS) else group_colours(mixtures["topic"])
    areas = (
        alt.Chart(mixtures[["start_h", "topic", "share_pct"]])
        .mark_area(interpolate="step-after", clip=True)
        .encode(
            timeline.x(),
            alt.Y("share_pct:Q", title="Probability (%)", scale=alt.Scale(domain=[0, 100]), axis=y_axis()),
            color=alt.Color(
                "topic:N",
                title="Topic",
                scale=colour_scale(colours),
                legend=alt.Legend(orient="right", rowPadding=0, labelFontSize=11, symbolSize=70),
            ),
            order="topic:O",
        )
    )
    return titled([areas], "Vigilance topics, numbered from deep sleep to wake", 90)


def probabilities(timeline: Timeline) -> Chart | None:
    if not data.has_table("stage_probabilities") or (epochs := timeline.spans(_PROBABILITIES)).empty:
        return None
    shares = epochs[[stage.lower() for stage in _STAGES]].set_axis(list(_STAGES), axis=1)
    tops = shares.cumsum(axis=1).melt(var_name="stage", value_name="top", ignore_index=False)
    bars = tops.assign(probability=shares.melt()["value"].to_numpy()).join(epochs[["start_h", "end_h"]])
    bars = bars[bars["probability"] >= 0.005].assign(bottom=lambda rows: rows["top"] - rows["probability"])
    scale = alt.Scale(domain=[0, 1.12], nice=False)
    stacked = (
        alt.Chart(bars.round(4))
        .mark_rect(clip=True, strokeWidth=0.5)
        .encode(
            timeline.x(),
            alt.Y("bottom:Q", title="Probability", scale=scale, axis=y_axis(values=[0, 0.5, 1])),
            x2="end_h:Q",
            y2="top:Q",
            color=stage_colour(shown=_STAGES, legend=None),
            # Without an outline, white seams show between epochs.
            stroke=alt.Stroke("stage:N", scale=colour_scale(stage_colours()), legend=None),
            tooltip=[
                alt.Tooltip("stage:N", title="Stage"),
                alt.Tooltip("probability:Q", title="Probability", format=".2f"),
            ],
        )
    )
    doubtful = (
        alt.Chart(epochs.loc[epochs["is_doubtful"].astype(bool), ["start_h", "end_h"]])
        .mark_rect(color=INK, clip=True, y=0, y2=5)
        .encode(timeline.x(), x2="end_h:Q")
    )
    title = f"Probabilities of the automatic stager, {epochs['scorer'].iloc[0]}"
    return titled([stacked, doubtful], title, 80, "In the hypnogram's colours. Ticks above mark doubtful epochs.")
