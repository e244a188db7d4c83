"""How sleep holds together and moves between stages, by group."""

import pandas as pd
import streamlit as st
from duckdb import DuckDBPyConnection

from hypnodb.app import display, inputs, reading
from hypnodb.app.grouping import choose_groups
from hypnodb.charts import stage_shares, survival, transitions

_FITS_PER_NIGHT = """
select label, state, median(weibull_shape) as median_shape, median(weibull_scale_min) as median_scale_min
from bout_survival inner join ({groups}) using (night_id)
group by all
"""
_FIT_HEADINGS = {
    "label": "Group",
    "n_bouts": st.column_config.NumberColumn("Bouts", format="localized"),
    "weibull_shape": st.column_config.NumberColumn("Shape, all bouts", format="%.2f"),
    "weibull_scale_min": st.column_config.NumberColumn("Scale, all bouts (min)", format="%.1f"),
    "median_shape": st.column_config.NumberColumn("Shape, median night", format="%.2f"),
    "median_scale_min": st.column_config.NumberColumn("Scale, median night (min)", format="%.1f"),
}


def show() -> None:
    display.heading("Dynamics", "How long sleep and wake last, what follows what, and the course of the night.")
    if display.lacks(inputs.SLEEP):
        return
    groups = choose_groups(inputs.SLEEP.nights)
    views = {"Bout survival": _survival, "Transitions": _transitions, "Stages over the night": _shares}
    for tab, view in zip(st.tabs(list(views), key="view", on_change="rerun"), views.values(), strict=True):
        if tab.open:
            with tab:
                view(groups)


def _curves_and_fits(connection: DuckDBPyConnection, groups: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    curves = survival.survival_curves(connection, groups)
    return curves, survival.pooled_fits(curves)


def _survival(groups: str) -> None:
    curves, fits = reading.computed(_curves_and_fits, groups)
    is_log = st.toggle("Logarithmic axis", help="On it, bouts that end at a constant rate give a straight line.")
    for column, state in zip(st.columns(len(survival.STATES)), survival.STATES, strict=True):
        with column:
            display.chart(
                survival.survival_panel(curves, fits, state, is_log=is_log, has_legend=False).properties(height=380)
            )
    per_night = reading.table(_FITS_PER_NIGHT.format(groups=groups))
    both = fits.merge(per_night, on=["label", "state"], how="left").sort_values(["state", "label"])
    display.table(both, "bout_survival", _FIT_HEADINGS)
    st.caption(
        "With a shape below 1, a bout grows less likely to end the longer it has lasted. The curves pool all bouts "
        "and are for looking at: bouts cluster in people, so the tests under Analyses use the fits per night."
    )


def _transitions(groups: str) -> None:
    steps = reading.computed(transitions.stage_transitions, groups)
    least_pct = st.slider("Hide arrows under (%)", 0.0, 5.0, 0.5, 0.1, format="%.1f", width=300)
    is_few = steps["label"].nunique() <= 2
    diagram = transitions.transition_diagram(steps, least_pct=least_pct, size=460 if is_few else 370, columns=3)
    display.chart(diagram, is_stretched=False)
    st.caption(
        "The chance, in percent, that the next epoch is in another stage (arrows) or in the same one (circles). "
        "Epochs of all nights are pooled, from the first to the last sleep epoch."
    )
    with st.expander("As a table"):
        display.table(steps, "stage_transitions", {"label": "Group", "source": "From", "target": "To", "n": "Steps"})


def _shares(groups: str) -> None:
    shares = reading.computed(stage_shares.stage_shares, groups)
    if st.segmented_control("A panel for each", ["Group", "Stage"], default="Group", required=True) == "Group":
        display.chart(stage_shares.stage_shares_chart(shares, width=540, height=300), is_stretched=False)
    else:
        display.chart(stage_shares.stage_share_lines(shares, width=350), is_stretched=False)
    st.caption(
        "For each half minute since sleep onset, the share in each stage of the nights still in bed, "
        "for as long as a tenth of the group is."
    )


if __name__ == "__main__":
    show()
