"""What the printable page on a person shows of their weeks."""

import pandas as pd
from duckdb import DuckDBPyConnection

from hypnodb.analyses import drawing, page
from hypnodb.charts.weeks import MEASURES, actogram, felt_against_measured, weeks_of
from hypnodb.core.earlier_formats import has_table

_MOST_DAYS = 42
# Up to three nights are told well enough by the page's tables.
_HAS_WEEKS = """
select 1 from device_files where subject_id = $1
union all select 1 from nights where subject_id = $1 having count(*) > 3
"""
_WIDTH = 600


def weeks_pieces(connection: DuckDBPyConnection, subject_id: str, has_nights: bool) -> tuple[list[str], list[str]]:
    """Its pieces of the page, and warnings. Someone with a few nights in the lab and no device has none."""
    if not has_table(connection, "subject_rhythms"):
        return [], []
    if has_nights and not connection.execute(_HAS_WEEKS, [subject_id]).fetchall():
        return [], []
    weeks = weeks_of(connection, subject_id)
    days, nights = weeks.days[-_MOST_DAYS:], weeks.nights.tail(_MOST_DAYS)
    charts = {
        "Actogram": actogram(weeks.marks[weeks.marks["day"].isin(days)], _WIDTH, 20 if len(days) < 25 else 13)
        if days
        else None,
        "Felt against measured": felt_against_measured(nights, _WIDTH + 50, 70),
    }
    charts = {title: chart for title, chart in charts.items() if chart is not None}
    drawn = drawing.as_svg(list(charts.values())) if charts else []
    pieces = []
    for number, (title, svg) in enumerate(zip(charts, drawn or [], strict=False)):
        pieces += [page.heading(title), page.drawn_figure(svg, "", f"weeks{number}", has_files=False)]
    if max(len(weeks.days), len(weeks.nights)) > _MOST_DAYS:
        pieces.append(page.footnotes([f"The last {_MOST_DAYS} days are shown. The app's Person page has all."]))
    tables = {"Rhythms": weeks.rhythms, "Questionnaires": weeks.forms, "Night by night": _nights_as_text(nights)}
    if weeks.findings:
        lines = [f"{found['severity'].capitalize()}: {found['message']}" for found in weeks.findings]
        pieces += [page.heading("Findings on the device"), page.bullets(lines)]
    for title, table in tables.items():
        pieces += [] if table.empty else [page.heading(title), page.grid(table)]
    pieces += [] if nights.empty else [page.footnotes(["Each pair is the diary's value, then the measured one."])]
    return pieces, [drawing.NOT_DRAWN] * (drawn is None)


def _nights_as_text(nights: pd.DataFrame) -> pd.DataFrame:
    def minutes(values: pd.Series) -> pd.Series:
        return values.map(lambda value: "–" if pd.isna(value) else f"{value:.0f}").astype(str)

    columns = {
        "Evening": nights["evening"].dt.strftime("%a %Y-%m-%d").fillna(""),
        "Night": nights["night"].fillna("") + nights["is_excluded"].map({True: " (excluded)", False: ""}).astype(str),
        "Measured by": nights["measured_by"].fillna("diary only"),
    }
    for name, title in MEASURES.items():
        columns[title] = minutes(nights[f"felt_{name}"]) + " / " + minutes(nights[name])
    return pd.DataFrame({title: cells for title, cells in columns.items() if cells.any()})
