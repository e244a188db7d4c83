"""A cohort query from the command line, against a bare Python start that runs it in DuckDB."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.measuring import Comparison, cpu_s

_QUERY = """
select cohort, group_name, count(*), count(distinct subject_id), median(tst_min), round(median(nrem_weibull_shape), 6)
from cohort_members inner join night_features using (night_id, subject_id)
group by all order by all
"""
_BARE = """
import sys, duckdb
for row in duckdb.connect(sys.argv[1], read_only=True).execute(sys.argv[2]).fetchall():
    print(*row, sep=",")
"""
_REPEATS = 7


def _lines(*arguments: object) -> list[str]:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", check=True)
    return done.stdout.splitlines()


def run(bench: Bench) -> Iterator[Comparison]:
    warehouse = bench.large_warehouse
    ours_s, ours = cpu_s(lambda: _lines("-m", "hypnodb", "sql", _QUERY, "--format", "csv", "-w", warehouse), _REPEATS)
    bare_s, bare = cpu_s(lambda: _lines("-c", _BARE, warehouse / "hypnodb.duckdb", _QUERY), _REPEATS)
    if not bare or ours[1:] != bare:
        raise AssertionError(f"The results differ: {ours[1:]} and {bare}")
    yield Comparison(
        f"A cohort query on {bench.n_nights:,} nights, from the command line",
        ours_s,
        "a bare DuckDB start",
        bare_s,
        most_ratio=3,
        agreement=f"the same {len(bare)} rows",
    )
