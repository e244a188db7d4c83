"""One epoch's raw signals, with the spindles and arousals in it."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from hypnodb.app import reading
from hypnodb.app.night.stacking import Panel, as_panel, stacked
from hypnodb.charts.theme import INK, STAGE_COLOURS, Chart, colour_scale

# Half the least height of a panel, so that a quiet epoch looks quiet.
_LEAST_SWING_UV = {"eeg": 75, "eog": 100, "emg": 25}
_SHADES = {"Spindle": STAGE_COLOURS["N1"], "Arousal": STAGE_COLOURS["W"]}
_SAMPLES = """
select channel, kind, unit, onset_s, samples, signal_epochs.rate_hz
from signal_epochs inner join channels using (night_id, channel)
where night_id = ? and epoch = ?
order by list_position(['eeg', 'eog', 'emg', 'ecg'], kind), channel, onset_s
"""
_EVENTS = """
select kind, channel, onset_s - $2 as start_s, start_s + duration_s as end_s
from (
    select 'Spindle' as kind, channel, onset_s, duration_s from spindles where night_id = $1
    union all
    select 'Arousal', null, onset_s, duration_s from arousals where night_id = $1
)
where end_s > 0 and start_s < $3
"""


def epoch_traces(night_id: str, epoch: int, onset_s: float, duration_s: float) -> dict[str, Any] | None:
    pieces = reading.table(_SAMPLES, night_id, epoch)
    if pieces.empty:
        return None
    events = reading.table(_EVENTS, night_id, onset_s, duration_s)
    x = alt.X("start_s:Q", scale=alt.Scale(domain=[0, duration_s], nice=False))
    panels: list[Panel] = []
    for name, of_channel in pieces.groupby("channel", sort=False):
        layers = [_trace(of_channel, onset_s).encode(x)]
        is_eeg = of_channel["kind"].iloc[0] == "eeg"
        if not (shaded := events[(events["channel"] == name) | (events["channel"].isna() & is_eeg)]).empty:
            base = alt.Chart(shaded.assign(start_s=shaded["start_s"].clip(lower=0))).encode(x)
            shade = alt.Color("kind:N", scale=colour_scale(_SHADES), legend=None)
            layers += [
                base.mark_rect(opacity=0.25, clip=True).encode(x2="end_s:Q", color=shade),
                base.mark_text(y=0, align="left", baseline="top", color=INK, clip=True).encode(text="kind:N"),
            ]
        panels.append(as_panel(alt.layer(*layers, height=70), f"channel_{len(panels)}"))
    return stacked(panels, "Time in the epoch (s)", n_ticks=int(duration_s))


def _trace(pieces: pd.DataFrame, onset_s: float) -> Chart:
    """A gap in the recording parts an epoch into pieces."""
    points = pd.concat(
        pd.DataFrame({"amplitude": np.asarray(piece.samples, np.float32), "piece": number}).assign(
            start_s=np.float32(piece.onset_s - onset_s + np.arange(len(piece.samples)) / piece.rate_hz)
        )
        for number, piece in enumerate(pieces.itertuples())
    )
    channel = pieces.iloc[0]
    amplitudes = points["amplitude"].dropna()
    low, middle, high = map(float, amplitudes.quantile([0, 0.5, 1]).fillna(0))
    swing = _LEAST_SWING_UV.get(channel["kind"], 0) if channel["unit"] == "µV" else 0
    y = alt.Y(
        "amplitude:Q",
        title=[channel["channel"], f"({channel['unit']})" if pd.notna(channel["unit"]) else "(unit unknown)"],
        scale=alt.Scale(domain=[min(low, middle - swing), max(high, middle + swing)], nice=False),
        axis=alt.Axis(tickCount=3, grid=False, titleAngle=0, titleAlign="right", titleBaseline="middle", minExtent=36),
    )
    return alt.Chart(points).mark_line(color=INK, strokeWidth=0.7, clip=True).encode(y=y, detail="piece:N")
