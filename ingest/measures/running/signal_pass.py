"""Plans the measures on samples for each recorded night of a study."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from msgspec import structs

from hypnodb.core.findings import Finding
from hypnodb.core.settings import Settings
from hypnodb.ingest.lake import Lake, PluginEntry
from hypnodb.ingest.measures.declaration import ON_SAMPLES, Measure, measures_on
from hypnodb.ingest.measures.own import stored_measure
from hypnodb.ingest.measures.running.night_work import Job, NightWork, Reasons, versions_of
from hypnodb.ingest.measures.running.recorded import main_file, recorded_for
from hypnodb.ingest.study.nights.night import Night
from hypnodb.ingest.study.recognising import Study


def plan_signal_pass(
    study: Study, lake: Lake, reasons: Reasons, plugins: Sequence[PluginEntry] = ()
) -> list[tuple[Night, NightWork]]:
    # A version takes a while to work out, so a study of scorings alone is spared them.
    if not (recorded := [night for night in study.nights if night.recording or night.attachments]):
        return []
    present = measures_on(ON_SAMPLES)
    measures = {one.name: stored_measure(one.name, one.channels) for one in plugins if one.channels and one.is_missing}
    measures |= present
    versions, planned = versions_of(present), []
    for night in recorded:
        jobs = {
            name: job for name, one in measures.items() if (job := job_of(one, study.folder, night, study.settings))
        }
        work = NightWork(lake, f"{study.name}/{night.name}", ON_SAMPLES, partial(measures_on, ON_SAMPLES))
        work.plan(jobs, versions, reasons)
        planned.append((night, work))
    return planned


def job_of(measure: Measure, root: Path, night: Night, settings: Settings) -> Job | None:
    recorded = recorded_for(measure, root, night, settings)
    return Job(measure.methods_among(settings.methods), recorded) if recorded else None


def findings_of(night: Night, work: NightWork) -> Iterator[Finding]:
    """Each names the night, and the file that it is about."""
    for one in dict.fromkeys(one for _, result in sorted(work.results.items()) for one in result.findings):
        file = one.file or main_file(night).name
        yield structs.replace(one, message=f"{file}: {one.message}", file=file, night=night.name)
