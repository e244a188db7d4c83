"""What a lab does every day: add a scored night, save a cohort, take a new release. And a first build."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import hypnodb
from benchmarks.bench import Bench
from benchmarks.last_release import LAST_RELEASE, ROOT, build_command, first_build_s, last_release, script_command
from benchmarks.measuring import Comparison, cost_of, cost_of_build
from hypnodb.data.demo.writing import write_demo

_N_FEW, _N_RUNS = 100, 3
_FOLDERS = ("hypnodb", "app", "data", "dbt_project", "expectations", "ingest", "udfs")


def run(bench: Bench) -> Iterator[Comparison]:
    codes = last_release(bench), ROOT
    # The first build with each code also compiles its dbt project.
    for code in codes:
        _first_build_s(bench, 2, code)
    ours = {}
    for n_nights in (_N_FEW, bench.n_nights):
        theirs, ours[n_nights] = (_day_s(bench, n_nights, code) for code in codes)
        for work, cpu_s in ours[n_nights].items():
            yield Comparison(f"{work}, {n_nights:,} scored nights", cpu_s, LAST_RELEASE, theirs[work], 1)
    few, many, work = ours[_N_FEW], ours[bench.n_nights], f"One scored night added to {bench.n_nights:,}"
    yield Comparison(work, many["A night added"], f"added to {_N_FEW}", few["A night added"], 1.5)
    yield Comparison(work, many["A night added"], "the first build", many["First build"], 0.2)
    yield Comparison("Saving a cohort", few["A cohort saved"], f"a night added to {_N_FEW}", few["A night added"], 0.25)
    yield _after_a_release(bench)


def _day_s(bench: Bench, n_nights: int, code: Path) -> dict[str, float]:
    script = "hypnodb.save_cohort('long', [f'tst_min > {sys.argv[1]}'], warehouse=sys.argv[2])"
    saves = (script_command(bench, code, script, 400 + n, _warehouse(bench, n_nights)) for n in range(_N_RUNS))
    return {
        "First build": _first_build_s(bench, n_nights, code),
        "A night added": median(_added_s(bench, n_nights, code)),
        "A cohort saved": median(cost_of(*command).cpu_s for command in saves),
    }


def _warehouse(bench: Bench, n_nights: int) -> Path:
    return bench.folder / f"nightly-{n_nights}"


def _first_build_s(bench: Bench, n_nights: int, code: Path) -> float:
    return first_build_s(bench, code, bench.scored_study(n_nights), _warehouse(bench, n_nights))


def _added_s(bench: Bench, n_nights: int, code: Path) -> Iterator[float]:
    """Each night is a new person's, with a row in both tables."""
    study = bench.scored_study(n_nights)
    tables = {path: path.read_text() for path in (study / "subjects.csv", study / "nights.csv")}
    night, person = (tables[study / name].splitlines()[-1].split(",")[0] for name in ("nights.csv", "subjects.csv"))
    stages = (study / f"{night}.eannot").read_text().splitlines()
    try:
        for number in range(_N_RUNS):
            for path, text in tables.items():
                with path.open("a") as stream:
                    print(text.splitlines()[-1].replace(person, f"new{number}"), file=stream)
            turned = stages[50 * (number + 1) :] + stages[: 50 * (number + 1)]
            (study / f"{night.replace(person, f'new{number}')}.eannot").write_text("\n".join(turned))
            yield cost_of(*build_command(bench, code, study, _warehouse(bench, n_nights))).cpu_s
        with hypnodb.connect(_warehouse(bench, n_nights)) as connection:
            if len(connection.sql("from night_features")) != n_nights + _N_RUNS:
                raise AssertionError("the nights were not added")
    finally:
        for path, text in tables.items():
            path.write_text(text)
        for path in study.glob("new*.eannot"):
            path.unlink()


def _after_a_release(bench: Bench) -> Comparison:
    study, warehouse, release = (bench.folder / name for name in ("demo-study", "released", "next-release"))
    write_demo(study)
    for folder in (warehouse, release):
        shutil.rmtree(folder, ignore_errors=True)
    for name in _FOLDERS:
        shutil.copytree(ROOT / name, release / name)
    with (release / "ingest/tables/kinds/diaries.py").open("a") as stream:
        stream.write("\nA_CHANGE = 1\n")

    def lake_mb() -> float:
        return sum(path.stat().st_size for path in (warehouse / "lake").rglob("*") if path.is_file()) / 1e6

    cost_of_build(study, warehouse)
    before_mb = lake_mb()
    told = subprocess.run(
        build_command(bench, release, study, warehouse), capture_output=True, text=True, check=True
    ).stderr
    if "Computed" in told or "Nothing has changed" in told:
        raise AssertionError(f"a change to the diary reader gave:\n{told}")
    work = "The lake after a release that changes the diary reader"
    return Comparison(work, lake_mb(), "before", before_mb, 1.02, "no measure ran again", "MB")
