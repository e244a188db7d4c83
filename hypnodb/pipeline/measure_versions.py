"""Which code and libraries made each study's values, and what follows when they are no longer those in use."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection
from msgspec import structs

from hypnodb.core.earlier_formats import has_table
from hypnodb.core.findings import Finding
from hypnodb.core.registry import OURS, our_entries
from hypnodb.core.wording import some_of
from hypnodb.ingest.lake import Lake, MadeBy, Snapshot, manifest_file
from hypnodb.ingest.readers.source import Listing
from hypnodb.ingest.study.plugins import foreign_entries
from hypnodb.ingest.study.snapshots import READING, reading_version

Row = dict[str, Any]

_DIFFERING = """
select name from measure_versions
where study in ?
group by kind, name
having count(distinct study) > 1 and count(distinct (code_hash, numpy_version, scipy_version, mne_version)) > 1
order by kind = 'reading', name
"""
_UNRECORDED = "select distinct study from measure_versions where study in ? and code_hash is null order by 1"
REBUILD = "Build them all again with one installation of hypnodb; the table measure_versions has the details."


def is_outdated(snapshot: Snapshot) -> bool:
    """The version of the reading covers all the code that a snapshot rests on."""
    return reading_version() not in snapshot.made_by


def reason_not_to_read(snapshot: Snapshot, folder: Path, listing: Listing, lake: Lake) -> str | None:
    """A study that a build does not name is read again only if that changes nothing but the code."""
    import pyarrow.parquet as pq

    used = {(one.kind, one.name) for one in snapshot.plugins if one.plugin != OURS.name and not one.is_missing}
    if used != {(one.kind, one.name) for one in foreign_entries()}:
        return "it was built with other plug-ins than this build has"
    read = pq.ParquetFile(lake.root / snapshot.files["source_files"][0]).read(["file", "sha256"]).to_pylist()
    read_at_ns = (lake.root / manifest_file(snapshot.key)).stat().st_mtime_ns
    if any(row["sha256"] and row["file"] not in listing.stamps for row in read):
        return f"some of its files are no longer in {folder}"
    if any(max(stamp[1:3]) > read_at_ns for stamp in listing.stamps.values() if stamp):
        return f"files in {folder} have changed"
    return None


def version_rows(snapshots: Sequence[Snapshot], on_rows: Mapping[str, Iterable[MadeBy]]) -> Iterator[Row]:
    """`on_rows` has, by study, the versions of the measures that this build brought up to date."""
    for snapshot in snapshots:
        current = _current_versions(snapshot)
        for one in [*(snapshot.made_by or [READING]), *sorted(on_rows.get(snapshot.study, ()))]:
            # Of a plug-in's code, `plugin_versions_differ` tells.
            now = current.get((one.kind, one.name)) or MadeBy.now(one.kind, one.name, one.code_hash)
            row = {name: value or None for name, value in structs.asdict(one).items()}
            yield row | {"study": snapshot.study, "is_current": one == now}


def _current_versions(snapshot: Snapshot) -> dict[tuple[str, str], MadeBy]:
    from hypnodb.ingest.measures.running.night_work import version_of
    from hypnodb.ingest.measures.staging.staging_pass import staging_measure

    stager = snapshot.settings.get("staging", {}).get("stager")
    measures = [*our_entries("measure"), *(staging_measure(one) for one in our_entries("stager") if one.name == stager)]
    used = {(one.kind, one.name) for one in snapshot.made_by}
    versions = [reading_version(), *(version_of(one) for one in measures if (one.listed_as, one.name) in used)]
    return {(one.kind, one.name): one for one in versions}


def outdated_findings(rows: Sequence[Row]) -> Iterator[tuple[str, Finding]]:
    for study in sorted({row["study"] for row in rows if not row["is_current"]}):
        outdated = [row for row in rows if row["study"] == study and not row["is_current"]]
        if any(row["code_hash"] is None for row in outdated):
            cause = "are from an earlier release, which kept no record of the code that made them"
        else:
            names = some_of(dict.fromkeys(row["name"] for row in outdated))
            cause = f"were made by other code or libraries than are now installed ({names})"
        message = f"Values of {study} {cause}, so they may differ from those of a new build."
        fix = "Build the study again from its folder, with its plug-ins, before you pool it with others."
        yield study, Finding.of("outdated_values", message, fix)


def difference_between(connection: DuckDBPyConnection, studies: Collection[str]) -> str | None:
    """It goes on from "The studies"."""
    if len(studies) < 2 or not has_table(connection, "measure_versions"):
        return None
    if unrecorded := [study for (study,) in connection.execute(_UNRECORDED, [list(studies)]).fetchall()]:
        return f"may have been measured by different code, since an earlier release built {some_of(unrecorded)}"
    differing = [name for (name,) in connection.execute(_DIFFERING, [list(studies)]).fetchall()]
    return f"were measured by different code or libraries ({some_of(differing)})" if differing else None
