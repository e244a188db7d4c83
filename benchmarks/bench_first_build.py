"""A small new warehouse against the last release's, by what the user's cache holds."""

import shutil
from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.last_release import LAST_RELEASE, ROOT, caches, first_build_s, last_release
from benchmarks.measuring import Comparison

_N_NIGHTS = 20


def run(bench: Bench) -> Iterator[Comparison]:
    study, other = bench.scored_study(_N_NIGHTS), bench.folder / "other-columns"
    shutil.copytree(study, other, dirs_exist_ok=True)
    heading, *people = (study / "subjects.csv").read_text().splitlines()
    (other / "subjects.csv").write_text("\n".join([f"{heading},height_cm", *(f"{row},170" for row in people)]))
    warehouse, old = bench.folder / "first-warehouse", last_release(bench)
    cases = [("as the first on a machine", study), ("with columns met before", study), ("with new columns", other)]
    shutil.rmtree(caches(bench), ignore_errors=True)
    for case, folder in cases:
        old_s, new_s = (first_build_s(bench, code, folder, warehouse) for code in (old, ROOT))
        yield Comparison(f"First build of {_N_NIGHTS} scored nights, {case}", new_s, LAST_RELEASE, old_s, 1)
