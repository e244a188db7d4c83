"""Plans the measures on rows, hands the workers their rows, and takes in what they wrote."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import msgspec
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hypnodb.core.warehouse import CATALOG, WORK
from hypnodb.ingest.lake import MadeBy, Snapshot, night_of
from hypnodb.pipeline.draft import Draft, report
from hypnodb.pipeline.measure_versions import Row, outdated_findings, version_rows
from hypnodb.pipeline.models.differences import columns_of, row_hash
from hypnodb.pipeline.raw_layer import methods_of
from hypnodb.pipeline.stages.lake import later_sources, mark_lake_changes, tables_of_row_measures

if TYPE_CHECKING:
    from hypnodb.ingest.measures.declaration import Measure
    from hypnodb.ingest.measures.running.night_work import Job, NightWork

# The rows of so many nights are in memory at a time.
_NIGHTS_AT_ONCE = 500
_VERSIONS = pa.schema(dict.fromkeys(("study", *MadeBy.__struct_fields__), pa.string()) | {"is_current": pa.bool_()})


def measure_rows(draft: Draft) -> None:
    if not draft.has_new_data:
        return
    from hypnodb.ingest.measures.running.night_work import files_by_table

    works = _completed_works(draft)
    files = files_by_table(works)
    measured = Snapshot("", "", {}, len(works), files, [work.cache_key for work in works])
    draft.build.measured_key = draft.lake.save_snapshot(measured).key
    draft.raw.files |= files
    results = [(work.night_id, result) for work in works for _, result in sorted(work.results.items())]
    draft.has_failures |= any(result.has_failed for _, result in results)
    findings = [
        (study, msgspec.structs.replace(finding, night=night, message=f"{night}: {finding.message}"))
        for night_id, result in results
        for study, night in [night_id.split("/", 1)]
        for finding in result.findings
    ]
    versions = _versions(draft, works)
    draft.models.set_source("measures.versions", pa.Table.from_pylist(versions, _VERSIONS))
    report(draft, "measures", [*findings, *outdated_findings(versions)])
    mark_lake_changes(draft, tables_of_row_measures())


def _versions(draft: Draft, works: Sequence["NightWork"]) -> list[Row]:
    from hypnodb.ingest.measures.running.night_work import versions_used

    by_study = groupby(works, lambda work: work.night_id.partition("/")[0])
    return list(version_rows(draft.snapshots, {study: versions_used(own) for study, own in by_study}))


def _completed_works(draft: Draft) -> list["NightWork"]:
    from hypnodb.ingest.measures.declaration import ON_ROWS, measures_on
    from hypnodb.ingest.measures.running.night_work import NightWork, run_works, versions_of

    measures, jobs = measures_on(ON_ROWS), defaultdict[str, dict[str, "Job"]](dict)
    with draft.cursor() as cursor:
        cursor.execute(f"set search_path = '{WORK}.main,{CATALOG}.main'")
        for name, measure in measures.items():
            for night_id, job in _jobs(draft, cursor, measure).items():
                jobs[night_id][name] = job
        works = [NightWork(draft.lake, night_id, ON_ROWS, partial(measures_on, ON_ROWS)) for night_id in sorted(jobs)]
        versions = versions_of({name: measures[name] for own in jobs.values() for name in own})
        for work in works:
            work.plan(jobs.pop(work.night_id), versions, draft.reasons)
        due = [work for work in works if work.due]
        for first in range(0, len(due), _NIGHTS_AT_ONCE):
            batch = due[first : first + _NIGHTS_AT_ONCE]
            _fetch_rows(cursor, measures, batch)
            run_works(batch, draft.executor, partial(_progress, draft, first, len(due)))
    draft.executor.close()
    return works


def _progress(draft: Draft, n_before: int, n_all: int, n_done: int, _: int) -> None:
    draft.reporter.progress("Computing HRV, CAP and topics", n_before + n_done, n_all)


def _jobs(draft: Draft, cursor: DuckDBPyConnection, measure: "Measure") -> dict[str, "Job"]:
    """By night, for those that have all of its inputs."""
    from hypnodb.ingest.measures.running.night_work import Job

    _refuse_later_models(draft, measure)
    hashes = {name: _hashes(cursor, query) for name, query in measure.uses_rows.items()}
    files = {
        table.name: {str(night_of(file)): file for file in draft.raw.files.get(table.name, [])}
        for table in measure.uses_tables
    }
    methods = {study: measure.methods_among(own) for study, own in methods_of(draft.snapshots).items()}
    return {
        night_id: Job(
            methods[night_id.partition("/")[0]],
            row_hashes={name: by_night[night_id] for name, by_night in hashes.items()},
            files={name: by_night[night_id] for name, by_night in files.items()},
        )
        for night_id in set.intersection(*map(set, [*hashes.values(), *files.values()]))
    }


def _refuse_later_models(draft: Draft, measure: "Measure") -> None:
    """Their rows would be those of the build before."""
    read = re.findall(r"\b(?:from|join)\s+(\w+)", " ".join(measure.uses_rows.values()), re.IGNORECASE)
    if later := draft.models.plan.resting_on(later_sources()).intersection(read):
        raise ValueError(f"The measure {measure.name} reads {min(later)}, which is built after the measures have run.")


def _hashes(cursor: DuckDBPyConnection, query: str) -> dict[str, str]:
    """Of each night's rows, in whatever order they come, and of what the columns are."""
    columns = columns_of(cursor, f"({query})")
    digest = f"hash(?) || ' ' || sum({row_hash(columns)}::hugeint)"
    return dict(cursor.execute(f"select night_id, {digest} from ({query}) group by 1", [str(columns)]).fetchall())


def _fetch_rows(cursor: DuckDBPyConnection, measures: Mapping[str, "Measure"], works: Sequence["NightWork"]) -> None:
    for name, measure in measures.items():
        jobs = {work.night_id: work.due[name] for work in works if name in work.due}
        for called, query in measure.uses_rows.items() if jobs else ():
            cursor.register("due", pa.table({"night_id": list(jobs)}))
            chosen = f"select night_id, * exclude (night_id) from ({query}) semi join due using (night_id) order by all"
            rows, first = cursor.sql(chosen).to_arrow_table(), 0
            for night_id, own in groupby(rows["night_id"].to_pylist()):
                stop = first + len(list(own))
                # A slice would take all the nights' rows along to the worker.
                jobs[night_id].rows[called] = rows.drop_columns("night_id").take(list(range(first, stop)))
                first = stop
