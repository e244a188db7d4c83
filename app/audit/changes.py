"""What the last build changed, or what has changed since a frozen one."""

from pathlib import Path

import pandas as pd
import streamlit as st

from hypnodb.app import address, choices, display, reading, scope
from hypnodb.app.downloads import download_buttons
from hypnodb.differences import diff
from hypnodb.freezing import list_frozen

_MOST_ROWS = 5_000
_FEATURE_HEADINGS = {"n_moved": "Nights moved", "n_nights": "Of nights", "n_gained": "Filled", "n_lost": "Emptied"}


def show(is_limited: bool) -> None:
    shown = reading.warehouse()
    others = [name for name in shown.frozen_names() if name != shown.frozen_name]
    name = choices.one("Compare with", "since", others, placeholder="The build before", width=260) if others else None
    with st.spinner("Comparing"):
        values, summary, features = reading.once_per_build(_differences, name, shown.database)
    if is_limited:
        st.caption("This tab is of the whole warehouse, whatever the page is limited to.")
    st.text("\n".join(summary))
    if not features.empty:
        st.subheader("Measures that moved", anchor=False)
        display.table(features, labels=_FEATURE_HEADINGS)
    if not values.empty:
        st.subheader("Every value", anchor=False)
        display.table(values.head(_MOST_ROWS))
        if len(values) > _MOST_ROWS:
            st.caption(f"The first {_MOST_ROWS:,} of {len(values):,}. The download has all.")
        whole = values.assign(source=f"{scope.provenance()}. {summary[0]}")
        download_buttons(whole, display.file_name("changes since", name or "the build before"))
    _frozen_builds(shown.frozen_name)


def _differences(name: str | None, database: Path) -> tuple[pd.DataFrame, list[str], pd.DataFrame]:
    values = diff(name, database)
    about, values.attrs = values.attrs, {}
    return values, about["overview"], pd.DataFrame(about["features"])


def _frozen_builds(shown: str | None) -> None:
    st.subheader("Frozen builds", anchor=False)
    if not (builds := list_frozen(reading.warehouse().database)):
        st.caption("There is none. `hypnodb freeze NAME` keeps the live build for good.")
    for build in builds:
        with st.container(horizontal=True, vertical_alignment="center"):
            change = {"at": build.name, "since": None}
            label = display.inert(f"Open “{build.name}”")
            st.button(label, on_click=address.put, args=[change], disabled=build.name == shown)
            about = build.built_at and f"Build {build.build_id} of {build.built_at:%Y-%m-%d %H:%M} UTC"
            display.footnote(f"{about}, {build.n_nights:,} nights" if about else "It cannot be read.")
