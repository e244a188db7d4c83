"""Runs the code of the last release, as a peer, and this one."""

import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.measuring import cost_of

LAST_RELEASE = "bcb84e6"
ROOT = Path(__file__).parents[1]
# Each code has a cache of its own, so that neither gains or loses by the other's. That needs Linux.
_START = """
import os, sys
code = sys.argv.pop(1)
sys.path.insert(0, code)
os.environ["XDG_CACHE_HOME"] = os.path.join(sys.argv.pop(1), os.path.basename(code))
import hypnodb
"""


def last_release(bench: Bench) -> Path:
    """The folder of its code."""
    folder = bench.folder / LAST_RELEASE
    if not folder.exists():
        archive = f"{folder.resolve()}.tar"
        subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, LAST_RELEASE], check=True)
        shutil.unpack_archive(archive, folder, filter="data")
    return folder


def caches(bench: Bench) -> Path:
    return (bench.folder / "caches").resolve()


def script_command(bench: Bench, code: Path, script: str, *arguments: object) -> list[str]:
    return [sys.executable, "-c", _START + script, str(code), str(caches(bench)), *map(str, arguments)]


def build_command(bench: Bench, code: Path, study: Path, warehouse: Path) -> list[str]:
    script = "from hypnodb.cli import main; sys.exit(main())"
    return script_command(bench, code, script, "build", study, "--warehouse", warehouse)


def first_build_s(bench: Bench, code: Path, study: Path, warehouse: Path) -> float:
    shutil.rmtree(warehouse, ignore_errors=True)
    return cost_of(*build_command(bench, code, study, warehouse)).cpu_s
