"""Reports the columns that identify people, and picks those that [privacy] leaves out."""

import json
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase

from hypnodb.core.findings import Fix, SettingFix
from hypnodb.core.settings.sections import PrivacySettings
from hypnodb.ingest.readers.records import UnreadableFile
from hypnodb.ingest.tables.header import Header
from hypnodb.ingest.tables.personal import IN_WORDS, PersonalColumn, personal_kind
from hypnodb.ingest.tables.rows import Note
from hypnodb.ingest.vocabulary import squeezed

# Of our columns, those that hold text as it was typed.
_TEXTS = ("subject", "night", "group", "condition", "place", "occasion")


def _names_column(entry: str, *names: str) -> bool:
    """Whether an entry of `leave_out` is one of a column's names, or a pattern for one."""
    is_same = any(squeezed(entry) == squeezed(name) != "" for name in names)
    return is_same or ("*" in entry and any(fnmatchcase(name.casefold(), entry.casefold()) for name in names))


def screen_columns(
    header: Header,
    others: Mapping[str, int],
    cells_at: Callable[[int], list[str]],
    privacy: PrivacySettings,
    note: Note,
) -> dict[int, PersonalColumn]:
    """By position, each column that identifies people or that the settings name."""
    ages = cells_at(header.positions["age"]) if "age" in header.positions else []
    entries = privacy.leave_out if isinstance(privacy.leave_out, list) else []
    found = {}
    names = {position: name for name, position in (*header.positions.items(), *others.items())}
    for position, name in sorted(names.items()):
        heading, label = header.headings[position] or name, header.labels.get(position, "")
        kind = None
        if name in others or name in _TEXTS:
            cells = cells_at(position)
            kind = personal_kind(heading, cells, ages) or (personal_kind(label, cells) if label else None)
        named_by = tuple(entry for entry in entries if _names_column(entry, heading, name, label))
        is_id, is_named = position in header.id_positions, bool(named_by)
        if is_id and is_named:
            raise UnreadableFile(
                f'[privacy] leave_out names "{heading}", which holds its ids',
                "Give the people codes in a column subject, or take the heading out of leave_out.",
            )
        is_left_out = is_named or (privacy.leave_out is True and kind is not None and not is_id)
        if kind or is_left_out:
            found[position] = PersonalColumn(name, heading, kind, is_left_out, named_by)
        if kind and not is_left_out:
            problem = f': the column "{heading}" seems to hold {IN_WORDS[kind]}, which reach the warehouse and exports.'
            note("personal_column", problem, _fix(heading, is_id))
    return found


def _fix(heading: str, is_id: bool) -> Fix:
    if is_id:
        return "Replace these ids with codes, in the tables and in the files' names."
    listed = json.dumps([heading], ensure_ascii=False)
    wording = "Set {line} under {section} in study.toml, or leave_out = true for all such columns."
    return SettingFix("[privacy]", "leave_out", listed, wording)
