"""The nights of the warehouse, and the hypnogram of one."""

import altair as alt
import streamlit as st

import hypnodb

st.set_page_config(page_title="hypnodb", layout="wide")
st.title("Nights")
try:
    connection = hypnodb.connect()
except hypnodb.HypnodbError as error:
    st.text(str(error))
    st.stop()

with connection:
    if connection.sql("from studies where is_simulated").fetchall():
        st.info("This warehouse holds simulated data.")
    nights = connection.sql("from night_summary order by night_id").df()
    st.dataframe(nights, hide_index=True)
    night_id = st.selectbox("Night", nights["night_id"])
    epochs = connection.execute(
        "select onset_s / 3600 as hours, stage from epochs where night_id = ? and in_bed order by epoch",
        [night_id],
    ).df()

st.altair_chart(
    alt.Chart(epochs)
    .mark_line(interpolate="step-after")
    .encode(
        x=alt.X("hours", title="Time since the start (h)"),
        y=alt.Y("stage", title="Stage", sort=["U", "W", "R", "N1", "N2", "N3"]),
    )
)
