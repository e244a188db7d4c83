"""Every correction with what became of it. One that was saved in the warehouse can be withdrawn."""

from functools import partial
from typing import Any

import streamlit as st

from hypnodb.app import acting, address, choices, display, reading
from hypnodb.app.downloads import download_buttons
from hypnodb.corrections import delete_correction

_SAID = ("action", "subject", "night", "column", "value", "channel", "start_s", "stop_s", "entry")
_SHOWN = ("study", "status", *_SAID, "old_value", "reason", "by", "date", "problem", "file")


def show(limit: str) -> None:
    """`limit` is a condition on `study` and `night_id`."""
    query = f"""
        from corrections
        where {limit} or (night_id is null and subject_id in (select subject_id from nights where {limit}))
        order by status = 'applied', study, subject, night, correction_id
    """
    if not reading.has_table("corrections") or (rows := reading.table(query)).empty:
        st.info("There is no correction. Make one from a finding or on the Night page, or in `corrections.csv`.")
        return
    display.table(rows[list(_SHOWN)].dropna(axis=1, how="all"), "corrections")
    download_buttons(rows.assign(source=display.source()), display.file_name("corrections"))
    saved = {row["correction_id"]: row for row in reading.rows(query) if row["file"] == "saved"}
    if saved and acting.is_possible():
        _withdrawing(saved)


def _withdrawing(saved: dict[str, dict[str, Any]]) -> None:
    def named(key: str) -> str:
        return " ".join(str(saved[key][name]) for name in _SAID if saved[key][name] is not None)

    title = "Withdraw a correction that was made in the app"
    if key := choices.one(title, "act", saved, format_func=named, width=620):
        display.caution(f"Withdraw “{named(key)}”, whose reason is “{saved[key]['reason']}”?")
        with st.container(horizontal=True):
            is_sure = st.button("Withdraw it", type="primary")
            st.button("Cancel", on_click=address.put, args=[{"act": None}])
        acting.show_error()
        if is_sure:
            acting.change(partial(delete_correction, saved[key]["study"], key), "The correction is withdrawn.")
