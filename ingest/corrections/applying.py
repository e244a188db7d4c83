"""The points at which the reading of a study stops for its corrections, in their order."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import structs

from hypnodb.core.findings import CorrectionFix
from hypnodb.ingest.collectors._psqi_order import psqi_columns
from hypnodb.ingest.corrections.attributes import column_of, plan_attribute, plan_owner, unknown_column
from hypnodb.ingest.corrections.ledger import Change, Entry
from hypnodb.ingest.corrections.self_reports import SelfReports
from hypnodb.ingest.corrections.signals import plan_signal, plan_stage
from hypnodb.ingest.corrections.targets import Targets
from hypnodb.ingest.corrections.totals import plan_total
from hypnodb.ingest.ids import match_ids
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.table import Table

if TYPE_CHECKING:
    from hypnodb.ingest.study import Study


def correct_owners(study: "Study") -> None:
    """Once the nights are paired, and before their people are gathered."""
    if entries := study.corrections.waiting("set"):
        targets = Targets(study)
        study.corrections.carry_out(entries, lambda entry: plan_owner(entry, targets))


def correct_descriptions(study: "Study") -> None:
    """Before the nights are aligned and their channels given roles, which rests on these."""
    ledger = study.corrections
    if ledger.entries:
        targets = Targets(study)
        reports = SelfReports(targets)
        entries = [entry for entry in ledger.waiting("set") if not entry.span_s and not reports.is_answer(entry)]
        ledger.carry_out(entries, lambda entry: plan_attribute(entry, targets))
        for entry in entries:
            _mend_cells(study, entry)
        ledger.carry_out(ledger.waiting("exclude", "use"), lambda entry: plan_signal(entry, targets))


def correct_answers(study: "Study") -> None:
    """Once the nights have their times, and before a device's nights take theirs from the diaries."""
    ledger = study.corrections
    if ledger.entries:
        targets = Targets(study)
        reports = SelfReports(targets)

        def plan_value(entry: Entry) -> Change:
            if change := plan_total(entry, targets) or reports.plan(entry):
                return change
            targets.place(entry)
            raise unknown_column(entry, targets)

        ledger.carry_out([entry for entry in ledger.waiting("set") if not entry.span_s], plan_value)


def correct_contents(study: "Study") -> None:
    """Last, when the nights have their stages."""
    ledger = study.corrections
    if ledger.entries:
        targets = Targets(study)
        ledger.carry_out(ledger.waiting("set"), lambda entry: plan_stage(entry, targets))
        ledger.carry_out(ledger.waiting("exclude"), lambda entry: _plan_exclusion(entry, targets))
    mended = {finding for table in study.tables for finding in table.mended}
    offers = dict(offer for table in study.tables for offer in _offers(table, study))
    study.findings[:] = [offers.get(finding, finding) for finding in study.findings if finding not in mended]


def _plan_exclusion(entry: Entry, targets: Targets) -> Change:
    night = targets.place(entry)
    person = None if night else targets.person(entry)
    nights = [night] if night else targets.nights_of.get(entry.subject or "", [])

    def exclude() -> None:
        if person:
            person.is_excluded = True
        for one in nights:
            one.is_excluded = True

    return Change({}, exclude)


def _mend_cells(study: "Study", entry: Entry) -> None:
    """A cell that could not be read is no finding once its value is set."""
    if entry.status != "applied":
        return
    name = column_of(entry, study)
    for table in (table for table in study.tables if not table.kind.stands_alone):
        for row in table.rows() if any(column == name for _, column in table.bad_cells) else ():
            typed, own = (
                (row["night"], entry.night) if row.get("night") and entry.night else (row["subject"], entry.subject)
            )
            if typed and own and match_ids([typed], [own]):
                table.mend(row["row"], name)


def _offers(table: Table, study: "Study") -> Iterator[tuple[Finding, Finding]]:
    """Each finding on a cell, and the same with the correction that would mend it."""
    rows = {row["row"]: row for row in table.rows()} if table.bad_cells else {}
    renamed, _ = psqi_columns(table, study.settings.questionnaires.psqi_quality_item)
    for (number, name), finding in table.bad_cells.items():
        row = rows.get(number, {})
        subject, night = row.get("subject"), row.get("night")
        if (subject or night) and name not in ("subject", "night", "timestamp"):
            column = f"diary_{name}" if table.kind.name == "diaries" else renamed.get(name) or name
            entry = f"row {number}" if table.kind.stands_alone and table.kind.name != "summaries" else None
            night = None if entry and subject else night
            typed = CorrectionFix("set", subject=subject, night=night, column=column, value="<value>", entry=entry)
            yield finding, structs.replace(finding, correction=typed.json())
