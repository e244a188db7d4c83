"""Runs the declared suites, each once for all the studies that give it the same thresholds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hypnodb.core.findings import Suite, SuiteCheck, correction_row, declared_suites
from hypnodb.core.settings.audit import AuditSettings
from hypnodb.expectations.data_docs import page_of
from hypnodb.expectations.outcome import Outcome, Row
from hypnodb.expectations.sentences import expected_of, filled, night_name, number, place_of, with_unit
from hypnodb.expectations.validation import Expectation, validate

# Each check with its limits, and the share of rows that may fail it.
_Thresholds = tuple[tuple[SuiteCheck, float], ...]


def run_suites(
    rows_of: Callable[[str], pa.Table],
    settings: Mapping[str, AuditSettings],
    with_pages: bool = False,
    suites: Sequence[Suite] | None = None,
) -> Outcome:
    """`rows_of` gives a suite's table, and `settings` are by study."""
    outcome = Outcome()
    for suite in suites or declared_suites():
        table = rows_of(suite.table)
        for thresholds, studies in _studies_by_thresholds(suite, settings).items():
            rows = table.filter(pc.is_in(table["study"], pa.array(studies)))
            # Great Expectations would pass a column with nothing in it.
            applicable = [entry for entry in thresholds if rows[entry[0].column].null_count < rows.num_rows]
            if not applicable:
                continue
            frame = rows.select(list({check.column for check, _ in applicable})).to_pandas()
            expectations = {check.name: _expectation(check, tolerated) for check, tolerated in applicable}
            validation = validate(suite.name, frame, expectations)
            for check, _ in applicable:
                failed = rows.take(pa.array(validation.failed_rows(check.name), pa.int64()))
                outcome.cases += [case for row in failed.to_pylist() for case in _cases(check, row)]
                outcome.counts += _counts(check, rows, failed)
            if with_pages:
                outcome.pages.append(page_of(validation, studies, _namer(rows)))
    return outcome


def _studies_by_thresholds(suite: Suite, settings: Mapping[str, AuditSettings]) -> dict[_Thresholds, list[str]]:
    studies = defaultdict(list)
    for study, audit in settings.items():
        stated = [(check, audit.of(check.name)) for check in suite.checks]
        studies[tuple((own.limiting(check), own.tolerated_pct) for check, own in stated)].append(study)
    return studies


def _expectation(check: SuiteCheck, tolerated_pct: float) -> Expectation:
    arguments: dict[str, Any] = {"column": check.column, "mostly": 1 - tolerated_pct / 100}
    if check.has_limits:
        limits = {"min_value": check.min, "max_value": check.max}
        return Expectation("expect_column_values_to_be_between", arguments | limits)
    return Expectation("expect_column_values_to_be_in_set", arguments | {"value_set": [True]})


def _cases(check: SuiteCheck, row: dict[str, Any]) -> Iterator[Row]:
    value = row[check.column]
    observed = with_unit(number(value, check.min, check.max), check.unit) if check.has_limits else ""
    problem = filled(check.problem, row, observed)
    place = place_of(row.get("night_id"), row[check.file], row.get("part"))
    is_low = check.min is not None and value < check.min
    # What is wrong with a person is wrong with each of their nights.
    for night_id in row.get("night_ids") or [row.get("night_id")]:
        yield {
            "study": row["study"],
            "night_id": night_id,
            "file": row[check.file],
            "check_name": check.name,
            "message": f"{place}: {problem}. Expected {expected_of(check)}.",
            "fix": filled(check.fix, row, observed),
            "observed": observed or problem,
            "item": _item(row),
            "correction": _correction(check, row | {"night": night_name(night_id)}),
            "cause": f"{is_low} {row[check.cause] if check.cause else ''}",
        }


def _correction(check: SuiteCheck, row: Mapping[str, Any]) -> str | None:
    if not check.correction:
        return None
    action, *cells = check.correction.split()
    return correction_row(action, **{name: filled(text, row, "") for name, text in (c.split("=") for c in cells)})


def _item(row: Mapping[str, Any]) -> str:
    names = (night_name(row.get("night_id")), row.get("part"))
    return ", ".join(filter(None, names))


def _namer(rows: pa.Table) -> Callable[[int], str]:
    return lambda index: "{study}/{item}".format(**(row := rows.slice(index, 1).to_pylist()[0]), item=_item(row))


def _counts(check: SuiteCheck, rows: pa.Table, failed: pa.Table) -> Iterator[Row]:
    looked_at = rows.filter(pc.is_valid(rows[check.column]))
    for study in pc.unique(looked_at["study"]).to_pylist():
        own = looked_at.filter(pc.field("study") == study)
        nights = pc.list_flatten(own["night_ids"]) if "night_ids" in own.column_names else own["night_id"]
        yield {
            "study": study,
            "check_name": check.name,
            "n_checked": own.num_rows,
            "n_failed": failed.filter(pc.field("study") == study).num_rows,
            "n_nights_checked": pc.count_distinct(nights).as_py(),
        }
