"""Short views of a recognised study."""

from itertools import groupby

from hypnodb.core.findings import declared_checks


def stages_of(night, scorer=0):
    """In the notation of `made.stages`."""
    scored = night.scorings[scorer]
    runs = zip(scored.scoring.labels, scored.scoring.counts, strict=True)
    merged = groupby(runs, key=lambda run: scored.stages[run[0]])
    counted = [(stage, sum(count for _, count in group)) for stage, group in merged]
    return " ".join(stage if count == 1 else f"{stage}*{count}" for stage, count in counted)


def events_of(night):
    return [(one.kind, one.event.onset_s, one.event.duration_s) for one in night.events if one.is_primary]


def found(study, check_name):
    return [finding for finding in study.findings if finding.check_name == check_name]


def problems(study):
    return [finding.message for finding in study.findings if finding.severity != "info"]


def severity_of(row):
    """Of a finding's row before the audit, which has none unless it differs from its check's."""
    return row["severity"] or declared_checks()[row["check_name"]].severity
