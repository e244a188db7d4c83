"""Runs the benchmarks and prints a Markdown table: python -m benchmarks [NAME ...]"""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.measuring import Comparison


def _row(found: Comparison) -> str:
    ratio = found.ours / found.theirs
    if found.most_ratio < 0.6:
        outcome, target = f"{1 / ratio:.1f} times faster", f"at least {1 / found.most_ratio:.3g}"
    else:
        outcome, target = f"{ratio:.2f} times", f"at most {found.most_ratio:.3g}"
    verdict = "met" if ratio <= found.most_ratio else "**missed**"
    amounts = f"{found.ours:.4g} {found.unit} | {found.peer}: {found.theirs:.4g} {found.unit}"
    return f"| {found.work} | {amounts} | {outcome} | {target}, {verdict} | {found.agreement} |"


def main() -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}; default: all")
    parser.add_argument("--nights", type=int, default=10_000, help="the size of the large cohort")
    parser.add_argument("--folder", type=Path, help="keep the simulated inputs here between runs")
    options = parser.parse_args()
    print("| work | hypnodb | against | ratio | target | outputs |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.folder or Path(scratch), options.nights)
        bench.folder.mkdir(parents=True, exist_ok=True)
        for name in options.names or known:
            for comparison in import_module(f"benchmarks.bench_{name}").run(bench):
                print(_row(comparison), flush=True)


if __name__ == "__main__":
    main()
