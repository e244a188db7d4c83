"""BIDS's `scans.tsv`, which gives the clock for a night whose own files have none."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

from hypnodb.ingest.clocks import clock_of
from hypnodb.ingest.readers.records import FileContents
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.grid import split_rows

_NAME = re.compile(r"(^|/)sub-[^/]+_scans\.tsv$")


def _read(source: Source) -> FileContents:
    headings, *lines = split_rows(source.text()).rows or [[]]
    rows = [dict(zip(map(str.casefold, headings), line, strict=True)) for line in lines]
    recorded = [row for row in rows if re.search(r"_(i?eeg|psg)\.\w+$", row.get("filename", ""))]
    nightly = [row for row in recorded if re.search(r"(?i)task-[^_]*(sleep|night|psg|nap)", row["filename"])]
    times = {row.get("acq_time", "") for row in nightly or recorded}
    unused = [f'the column "{name[:40]}"' for name in headings if name.casefold() not in ("filename", "acq_time", "")]
    moment = _local_time(times.pop(), source.options.timezone) if len(times) == 1 else None
    if moment is None and any(re.search(r"\d", row.get("acq_time", "")) for row in recorded):
        unused.append('the column "acq_time"')
    return FileContents(clock_of(moment) if moment else None, unused=unused)


def _local_time(text: str, timezone: str | None) -> dt.datetime | None:
    """A time in UTC has no local clock until the study gives its zone."""
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        return None
    if ":" not in text or (text.endswith("Z") and not timezone):
        return None
    return (moment.astimezone(ZoneInfo(timezone)) if moment.tzinfo and timezone else moment).replace(tzinfo=None)


READER = Reader("bids_scans", lambda source: bool(_NAME.search(source.name)), _read, order=15)
