"""The package as a user gets it: installed outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from hypnodb.core.fingerprints import file_sha256
from tests.support.made import write
from tests.support.running import ROOT
from tests.support.small_study import write_small_study

pytestmark = pytest.mark.slow

FOLDERS = ("hypnodb", "app", "data", "dbt_project", "expectations", "ingest", "udfs")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done


def install(what, target):
    """With the libraries that are here already, so that no network is needed."""
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--no-compile",
        "--target",
        target,
        what,
    )
    return target


def files_in(folder):
    return {
        p.relative_to(folder).as_posix(): file_sha256(p)
        for p in folder.rglob("*")
        if p.is_file() and "__pycache__" not in p.parts
    }


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "target", "logs", ".*")
        )
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--no-isolation", "--skip-dependency-check", "--outdir", folder, source)
    return install(next(folder.glob("*.whl")), folder / "site")


def test_the_wheel_holds_every_file_under_one_name(source, installed):
    expected = {f"{name}/{path}".removeprefix("hypnodb/") for name in FOLDERS for path in files_in(source / name)}
    assert set(files_in(installed / "hypnodb")) == expected
    assert {path.name for path in installed.iterdir() if "dist-info" not in path.name} == {"hypnodb", "bin"}


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.skipif(sys.version_info >= (3, 14), reason="pip is refused there")
def test_a_git_url_installs_the_same_files(source, installed, tmp_path):
    run("git", "init", "-q", source)
    run("git", "add", *FOLDERS, "pyproject.toml", "setup.py", "README.md", "LICENSE", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Source", cwd=source)
    assert files_in(install(f"git+{source.as_uri()}", tmp_path) / "hypnodb") == files_in(installed / "hypnodb")


def test_it_builds_beside_a_users_own_modules_and_writes_nothing_into_itself(installed, tmp_path):
    for name in ("app", "ingest", "data", "udfs"):
        write(tmp_path / f"{name}.py", "raise SystemExit('the wrong module')")
    write_small_study(tmp_path / "study")
    write(tmp_path / "script.py", "import hypnodb\nprint(hypnodb.__file__, hypnodb.build('study').n_nights)")
    before = files_in(installed)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(installed)}}
    options["env"].pop("HYPNODB_WAREHOUSE", None)

    built = run(sys.executable, "script.py", **options)
    assert (built.stdout, built.stderr) == (f"{installed / 'hypnodb' / '__init__.py'} 2\n", "")
    query = "select count(band_power(samples, rate_hz, 1, 4)) as n from signal_epochs"
    assert run(sys.executable, "-m", "hypnodb", "sql", query, "--format", "csv", **options).stdout == "n\n20\n"
    assert files_in(installed) == before
    assert not list(installed.rglob("*.nb[ic]"))
