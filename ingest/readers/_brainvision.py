"""What MNE passes over in a BrainVision recording: renamed files, the units as written, and pauses."""

import datetime as dt
import re

from hypnodb.ingest.limits import MOST_CHANNELS, refuse_beyond
from hypnodb.ingest.records import Finding
from hypnodb.ingest.source import Source

_NEW_SEGMENT = re.compile(r"(?mi)^Mk\d+=New Segment,[^,\n]*,(\d{1,12}),[^,\n]*,[^,\n]*(?:,(\d{20}))?")


def files_of(source: Source) -> dict[str, Source]:
    """Its "data" and "marker" files: those that the header names, else those named like the header."""
    if count := re.search(r"(?mi)^NumberOfChannels=(\d{1,12})", source.head_text):
        refuse_beyond(int(count[1]), MOST_CHANNELS, "channels")
    folder, files = source.name.rpartition("/")[0], {}
    for kind, name in re.findall(r"(?mi)^(Data|Marker)File=(.+?)\s*$", source.head_text):
        stated = re.split(r"[\\/]", name)[-1].replace("$b", source.path.stem)
        for candidate in (stated, f"{source.path.stem}.{stated.rpartition('.')[2]}"):
            if (file := source.companion(f"{folder}/{candidate}".lstrip("/"))).path.is_file():
                files[kind.casefold()] = file
                break
    return files


def notes_on_files(source: Source) -> list[Finding]:
    files, findings = files_of(source), []
    if renamed := [file.path.name for file in files.values() if file.path.name not in source.head_text]:
        message = f"the files that its header names are not there, so it is read with {' and '.join(renamed)}."
        findings.append(Finding.of("header_repaired", message, "Mend DataFile and MarkerFile in the header."))
    if "marker" not in files and re.search(r"(?mi)^MarkerFile=\S", source.head_text):
        message = "its marker file is missing, so its start, its pauses and its markers are not known."
        findings.append(Finding.of("header_not_applied", message, "Put the .vmrk file beside it."))
    return findings


def units_of(source: Source) -> dict[int, str]:
    """By the channel's index. The format's default is µV."""
    section = re.search(r"(?si)\[Channel Infos\](.*?)(?:\n\[|\Z)", source.text())
    channels = re.findall(r"(?mi)^Ch(\d{1,4})=(.*)$", section[1] if section else "")
    return {int(number) - 1: [*text.split(","), "", "", ""][3].strip() or "µV" for number, text in channels}


def pauses_of(source: Source, rate_hz: float) -> list[tuple[float, float | None]]:
    """Where a later segment begins among the samples, and how long the pause before it was, if stamps tell."""
    markers = files_of(source).get("marker")
    pauses: list[tuple[float, float | None]] = []
    zero = None
    for position, stamp in _NEW_SEGMENT.findall(markers.text() if markers else ""):
        at_s, moment = (int(position) - 1) / rate_hz, _moment(stamp)
        gap_s = (moment - zero).total_seconds() - at_s if moment and zero else None
        if at_s > 0:
            pauses.append((at_s, None if gap_s is None or gap_s < -1 else max(gap_s, 0.0)))
        zero = moment - dt.timedelta(seconds=at_s) if moment else zero
    return pauses


def _moment(stamp: str) -> dt.datetime | None:
    try:
        return dt.datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
