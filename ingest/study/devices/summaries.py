"""Makes nights of the rows of tables of totals."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

from hypnodb.core.wording import counted, some_of
from hypnodb.ingest.clocks import DAY_S, HOUR_S, elapsed_s
from hypnodb.ingest.ids import match_ids
from hypnodb.ingest.readers.records import Clock, Finding
from hypnodb.ingest.study.devices.nights import night_name
from hypnodb.ingest.study.devices.records import Totals
from hypnodb.ingest.study.devices.settling import evening_of_night
from hypnodb.ingest.study.nights.night import Night
from hypnodb.ingest.tables.kinds.diaries import morning_of
from hypnodb.ingest.tables.kinds.summaries import CLOCKS, FACTS, TOTALS, is_ggir
from hypnodb.ingest.tables.table import Table

if TYPE_CHECKING:
    from hypnodb.ingest.study.recognising import Study

_DAY = dt.timedelta(days=1)
# GGIR takes the id from the name of the raw file.
_RAW_SUFFIX = re.compile(r"(?i)(\.(gt3x|cwa|bin|csv|wav|gz|rdata))+$")


def add_summary_nights(study: "Study") -> None:
    files = {file.name: file for file in study.files}
    nights = {night.name: night for night in study.nights}
    tables = study.tables_of("summaries")
    cleaned = [table.file for table in tables if is_ggir(table) and "cleaned" in table.file]
    seen: dict[tuple[str, str], Totals] = {}
    for table in tables:
        if cleaned and is_ggir(table) and "sleep_full" in table.file:
            message = f"{table.file} also has the nights that GGIR rejects, so {cleaned[0]} is read in its place."
            study.findings.append(Finding.of("other_files", message, "Nothing needs doing.", table.file))
            continue
        scorer = "ggir" if is_ggir(table) else PurePosixPath(table.file).stem
        rows = _rows(study, table)
        for row, name in zip(rows, _names(rows, list(nights.values())), strict=True):
            if name not in nights:
                nights[name] = Night(name, row["subject"] or name, is_summary=True)
                study.nights.append(nights[name])
            night, values = nights[name], {column: row[column] for column in (*TOTALS, *CLOCKS)}
            if first := seen.get((name, scorer)):
                if first.values != values:
                    message = (
                        f"{table.file}, row {row['row']}: {name} has other totals in row {first.row} of "
                        f"{first.file.name}, which are used."
                    )
                    fix = "Keep one row per night, or tell them apart in a column night."
                    study.findings.append(Finding.of("listed_twice", message, fix, table.file, name))
                continue
            night.facts = {fact: row[fact] for fact in FACTS if row[fact] is not None} | night.facts
            night.others = row["others"] | night.others
            night.files += [files[table.file]] * night.is_summary
            seen[name, scorer] = Totals(files[table.file], row["row"], scorer, values, night)
    study.totals = list(seen.values())


def _rows(study: "Study", table: Table) -> list[dict[str, Any]]:
    """Those with an id and a total, with their people matched and the evening as their date."""
    others = table.others.to_dicts() or [{}] * table.frame.height
    rows = [row | {"others": other} for row, other in zip(table.rows(), others, strict=True)]
    is_usable = [bool(row["subject"] or row["night"]) and any(row[name] is not None for name in TOTALS) for row in rows]
    if left := [row["row"] for row, is_kept in zip(rows, is_usable, strict=True) if not is_kept]:
        message = (
            f"{table.file}: {counted(len(left), 'row')} without an id or without any total left out: {some_of(left)}."
        )
        fix = "Fill them in, or name the headings under [columns.summaries] in study.toml."
        study.findings.append(Finding.of("row_without_id", message, fix, table.file))
    rows = [row for row, is_kept in zip(rows, is_usable, strict=True) if is_kept]
    for row in rows if is_ggir(table) else ():
        row["subject"] = row["subject"] and _RAW_SUFFIX.sub("", row["subject"])
    people = match_ids((row["subject"] for row in rows if row["subject"]), study.known_people(without="summaries"))
    spellings: dict[str, str] = {}
    for row in (row for row in rows if row["subject"]):
        row["subject"] = people.get(row["subject"]) or spellings.setdefault(row["subject"].casefold(), row["subject"])
        if row["night"] and row["night"].isdecimal() and len(row["night"]) < 4:
            row["night_number"], row["night"] = int(row["night"]), None
    to_evening = _DAY * _is_dated_by_morning(study, table, rows)
    for row in rows:
        row["date"] = row.get("evening") or (row["date"] and row["date"] - to_evening)
    shares = [(row, name) for row in rows for name in TOTALS if name.endswith("_pct") and row[name]]
    for cells in ([cell for cell in shares if (cell[1] == "sleep_efficiency_pct") is is_it] for is_it in (True, False)):
        if cells and all(row[name] <= 1 for row, name in cells):
            for row, name in cells:
                row[name] = round(100 * row[name], 9)
            headings = some_of(dict.fromkeys(f'"{table.headings[name]}"' for _, name in cells))
            message = f"{table.file}: no value of {headings} is over 1, so these are taken as fractions of 100 %."
            study.findings.append(Finding.of("column_guessed", message, "Give them in percent.", table.file))
    return rows


def _is_dated_by_morning(study: "Study", table: Table, rows: Sequence[dict[str, Any]]) -> bool:
    dated = {(row["subject"], row["date"]) for row in rows if row["date"] and not row.get("evening")}
    if is_ggir(table) or study.settings.summaries.dated_by or not dated:
        return study.settings.summaries.dated_by == "morning" and not is_ggir(table)
    entries = [row for diary in study.tables_of("diaries") for row in diary.rows() if row["subject"]]
    people = match_ids((row["subject"] for row in entries), {subject for subject, _ in dated if subject})
    mornings = {(people.get(row["subject"]), morning_of(row, study.settings.diaries.dated_by)) for row in entries}
    n_by_morning, n_by_evening = (
        len({(who, day + shift) for who, day in dated} & mornings) for shift in (0 * _DAY, _DAY)
    )
    meaning = (
        "morning on which each night ended" if n_by_morning > n_by_evening else "evening on which each night began"
    )
    counts = f" By the morning they join {n_by_morning} diary entries, by the evening {n_by_evening}."
    has_diaries = bool(n_by_morning or n_by_evening)
    message = f"{table.file}: its dates are taken as the {meaning}.{counts * has_diaries}"
    fix = 'Set dated_by = "evening" or "morning" under [summaries] in study.toml.'
    study.findings.append(Finding.of("summary_dates_assumed", message, fix, table.file, is_harmless=not has_diaries))
    return n_by_morning > n_by_evening


def _names(rows: Sequence[dict[str, Any]], nights: Sequence[Night]) -> list[str]:
    """The night that each row is of: one that the study has, or a new one."""
    owners = Counter(night for night, _ in {(row["night"], row["subject"]) for row in rows})
    n_rows, so_far = Counter(row["subject"] for row in rows), Counter[str]()
    own: dict[str, list[Night]] = defaultdict(list)
    for night in nights:
        own[night.subject].append(night)
    names = []
    for row in rows:
        subject, number = row["subject"], row["night_number"]
        so_far[subject] += 1
        alike = [
            night.name
            for night in own[subject]
            if (number is None or night.facts.get("night_number") == number)
            and all(row[fact] in (None, night.facts.get(fact)) for fact in ("visit", "condition"))
        ]
        label = f"night{number}" if number is not None else row["visit"] or row["condition"]
        if row["night"]:
            names.append(f"{subject}_{row['night']}" if owners[row["night"]] > 1 else row["night"].rpartition("/")[2])
        elif row["date"]:
            names.append(night_name(subject, row["date"]))
        elif len(alike) == 1 and (label or n_rows[subject] == 1):
            names.append(alike[0])
        elif row["visit"] and number is not None and str(number) not in row["visit"]:
            names.append(f"{subject}_{row['visit']}_night{number}")
        else:
            names.append(f"{subject}_{label or f'night{so_far[subject]}'}" if label or n_rows[subject] > 1 else subject)
    known = match_ids(names, [night.name for night in nights], one_to_one=True)
    return [known.get(name, name) for name in names]


def settle_summary_nights(study: "Study") -> None:
    """Totals of a night that is scored become one of its scorers. The others' nights get their clocks."""
    if not study.totals:
        return
    scored: dict[tuple[str, dt.date | None], list[Night]] = defaultdict(list)
    for night in study.nights:
        if not night.is_summary and (evening := evening_of_night(night)):
            scored[night.subject, evening].append(night)
    merged, kept = [], set(map(id, study.nights))
    for totals in study.totals:
        night = totals.night
        hosts = scored.get((night.subject, night.facts.get("date")), [])
        # It may have been given to a device's night that has since joined a recorded one.
        if id(night) not in kept and len(hosts) != 1:
            night = Night(night.name, night.subject, night.facts, night.others, files=[totals.file], is_summary=True)
            totals.night = next((one for one in study.nights if one.name == night.name), night)
            study.nights += [night] * (totals.night is night)
        if (night.is_summary or id(night) not in kept) and len(hosts) == 1:
            merged.append(night)
            totals.night, hosts[0].others = hosts[0], night.others | hosts[0].others
        elif night.is_summary and not night.start:
            _give_clock(night, totals.values, study.settings.timezone)
        times = {name: totals.values[name] for name in ("sleep_onset", "final_wake")}
        totals.values |= {
            f"{name}_s": _since_start(totals.night, s, study.settings.timezone) for name, s in times.items()
        }
    study.remove_nights(merged)


def _give_clock(night: Night, values: dict[str, Any], timezone: str | None) -> None:
    if (
        time_s := next((values[name] for name in ("lights_off", "sleep_onset") if values[name] is not None), None)
    ) is None:
        return
    date = night.facts.get("date")
    night.start = Clock(time_s, date and date + _DAY * (time_s < 12 * HOUR_S))
    off_s, on_s = (_since_start(night, values[name], timezone) for name in ("lights_off", "lights_on"))
    night.rest_s, night.rest_source = (off_s, on_s), "summary"


def _since_start(night: Night, time_s: float | None, timezone: str | None) -> float | None:
    if time_s is None or not night.start:
        return None
    return elapsed_s(night.start, (time_s - night.start.time_s + 3 * HOUR_S) % DAY_S - 3 * HOUR_S, timezone)
