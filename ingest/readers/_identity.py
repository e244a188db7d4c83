"""Notices a name or birth date in a header. Neither is ever stored or printed."""

import re

from msgspec import structs

from hypnodb.ingest.records import FileContents, Finding
from hypnodb.ingest.vocabulary import event_kind

_DATE = re.compile(r"\b\d{1,2}[-./ ](?:\d{1,2}|[A-Za-z]{3})[-./ ]\d{2,4}\b|\b\d{4}-\d\d-\d\d\b")
_PLACEHOLDER_DATE = re.compile(r"0?1.(0?1|jan).(1800|1899|1900|1970|1985)|30.(12|dec).1899", re.IGNORECASE)
_NO_NAME = re.compile(
    r"x+|(fe)?male|[fm]|yrs?|years?|anon\w*|unknown|no|not|none|n[ao]?name|name|patient|subject|participant|test"
    r"|simulated|removed|deidentified|available|id|sub|night|control|first|last|psg|eeg",
    re.IGNORECASE,
)
_WORD = re.compile(r"(?<![^\W_])[^\W\d_]{2,}(?![^\W_])")


def note_identity(contents: FileContents, name_field: str, birth_field: str = "", *, least_words: int = 1) -> None:
    """Adds the finding, and takes the name out of the events' text.

    A free-text field needs two words to count as a name, since one is usually a study's code.
    """
    words = [word for word in _WORD.findall(_DATE.sub(" ", name_field)) if not _NO_NAME.fullmatch(word)]
    is_code = len(words) == 1 and re.search(r"\d", _DATE.sub(" ", name_field))
    names = words if len(words) >= least_words and not is_code else []
    dates = [date for date in _DATE.findall(f"{name_field} {birth_field}") if not _PLACEHOLDER_DATE.match(date)]
    if not names and not dates:
        return
    what = " and ".join(["a name"] * bool(names) + ["a birth date"] * bool(dates))
    contents.findings.append(
        Finding(
            "identity_in_header",
            "warning",
            f"its header seems to hold {what}, which is not stored in the warehouse.",
            "Anonymise the header before the file is shared.",
        )
    )
    if private := [re.escape(text) for text in names + dates if len(text) > 2]:
        pattern = re.compile(rf"(?<![^\W_])({'|'.join(private)})(?![^\W_])", re.IGNORECASE)
        for index, event in enumerate(contents.events):
            label = pattern.sub("[removed]", event.label)
            # A header that says "Arousal study" must not cost the night its arousals.
            if event_kind(label) == event_kind(event.label):
                contents.events[index] = structs.replace(event, label=label)
