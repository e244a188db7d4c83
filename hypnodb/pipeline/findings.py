"""The one route by which a stage's findings reach the audit's tables. Readers' come through the lake."""

from collections.abc import Iterable

from hypnodb.core.findings import Finding
from hypnodb.expectations.outcome import Outcome
from hypnodb.pipeline.draft import Draft


def report(draft: Draft, reporter: str, found: Outcome | Iterable[tuple[str | None, Finding]]) -> None:
    """In place of what `reporter` found before. Each finding comes with its study."""
    if not isinstance(found, Outcome):
        found = Outcome([one.row(study) for study, one in found])
    if draft.state.outcomes.get(reporter, Outcome()) != found:
        draft.state.outcomes[reporter] = found
        draft.has_new_findings = True


def hand_over(draft: Draft) -> None:
    """To the models, as the source `audit`."""
    if draft.has_new_findings:
        for name, rows in Outcome.joined(draft.state.outcomes.values()).tables().items():
            draft.models.set_source(f"audit.{name}", rows)
        draft.has_new_findings = False


def update_findings(draft: Draft) -> None:
    """For a stage that comes after each night's findings are counted, and must not change what it has read."""
    hand_over(draft)
    draft.update_models("Building the tables of findings", only=("findings", "finding_nights", "audit_checks"))
