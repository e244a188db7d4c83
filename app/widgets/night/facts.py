"""What stands beside a night's panels: whose it is, its main measures, and its diary."""

import html
from typing import Any

import streamlit as st

from hypnodb.app import address, data
from hypnodb.app.widgets import display, grouping

_MEASURES = ("tst_min", "sol_min", "waso_min", "sleep_efficiency_pct", "n3_pct", "rem_pct")
# Shown where the night has them.
_FURTHER_MEASURES = (
    *("ahi_per_h", "odi3_per_h", "t90_min", "plmi_per_h"),
    *("slow_waves_per_min", "coupled_pct", "n2_aperiodic_slope", "central_eeg_clean_pct"),
)
# A diary's answers, each with the measure that it stands beside.
_ANSWERS = {
    "Sleep (min)": ("tst_min", "tst_min"),
    "Latency (min)": ("sol_min", "sol_min"),
    "WASO (min)": ("waso_min", "waso_min"),
    "In bed (min)": ("tib_min", "tib_min"),
    "Awakenings": ("n_awakenings", "n_awakenings"),
    "Quality": ("quality", None),
}


def about(night: dict[str, Any]) -> None:
    age = night["age"] is not None and f"{night['age']:.0f} years"
    start = f"{night['started_at']:%Y-%m-%d %H:%M}" if night["started_at"] else str(night["listed_date"] or "")
    facts = [night["subject"], night["group_name"], night["sex"], age, night["condition"], night["place"], start]
    st.text(" · ".join(filter(None, facts)))
    features = data.row("from night_features where night_id = ?", night["night_id"])
    if night.get("measured_by") == "automatic":
        st.badge("Staged automatically", color="violet", help="No human has checked these stages.")
    elif night.get("measured_by") not in (None, "psg"):
        st.badge(display.inert(f"Measured by: {night['measured_by']}"), color="violet")
    if night.get("is_excluded"):
        display.caution("A correction excludes this night from cohorts, comparisons and analyses.")
    if features.get("duplicate_of"):
        display.caution(f"It repeats {features['duplicate_of']}. Pooled numbers count the two once.")
    display.measures("night_summary", {name: night[name] for name in _MEASURES})
    names = grouping.popover(first=_FURTHER_MEASURES, label="More measures")
    is_chosen = address.values("measure") is not None
    if further := {name: features.get(name) for name in names if is_chosen or features.get(name) is not None}:
        display.measures("night_features", further)
    _certainty(night["night_id"])


def _certainty(night_id: str) -> None:
    agreement = data.row(
        "select min(kappa) as least, max(kappa) as most from scorer_agreement where night_id = ?", night_id
    )
    if agreement["least"] is not None:
        kappas = " to ".join(dict.fromkeys(f"{agreement[edge]:.2f}" for edge in ("least", "most")))
        st.caption(f"The scorers agree with a kappa of {kappas}.")
    query = "from staging_summary where night_id = ?"
    if data.has_table("staging_summary") and (staging := data.row(query, night_id)):
        confidence, doubtful = staging["mean_confidence"], staging["doubtful_pct"]
        st.caption(
            f"The stager's mean confidence is {confidence:.2f}, and {doubtful:.0f} % of its epochs are doubtful."
        )


def diary(night: dict[str, Any]) -> None:
    entries = data.rows("from diaries where night_id = ? order by entry", night["night_id"])
    if not entries:
        return
    st.subheader("Diary", anchor=False)
    felt = data.row("from misperception where night_id = ?", night["night_id"])
    if felt.get("felt_no_sleep") or any(entry["tst_min"] == 0 for entry in entries):
        display.caution("The diary reports no sleep at all.")
    rows = [["", *["Diary"] * len(entries), "Measured"]]
    for title, (answer, measure) in _ANSWERS.items():
        if any(entry[answer] is not None for entry in entries):
            amounts = [*(entry[answer] for entry in entries), night.get(measure or "")]
            rows.append([title, *(one if isinstance(one, str) else display.number(one) for one in amounts)])
    lines = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row for tag in ["td" if place else "th"])
        for place, row in enumerate(rows)
    )
    st.html(f'<div class="sheet diary"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>')
    for entry in entries:
        times = [
            f"{data.in_words(name)} {entry[name]:%H:%M}."
            for name in ("into_bed", "lights_off", "final_wake", "out_of_bed")
            if entry[name] is not None
        ]
        if said := " ".join(filter(None, [*times, entry["contradiction"]])):
            display.footnote(said)
