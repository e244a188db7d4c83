"""What a user is told where hypnodb, or an extra, cannot be installed or is missing."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from hypnodb.core.errors import UsageError
from hypnodb.ingest.cluster import DaskWorkers
from hypnodb.ingest.measures.stagers.yasa_classifier import how_to_install
from tests.support.made import write
from tests.support.running import ROOT


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize("minor", [10, 15])
def test_make_names_the_versions_of_python_that_work(minor, tmp_path):
    write(tmp_path / "sitecustomize.py", f"import sys\nsys.version_info = (3, {minor}, 0)")
    command = ["make", "-f", ROOT / "Makefile", ".venv/bin/uv", f"PYTHON={sys.executable}"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert f"hypnodb needs Python 3.11 to 3.14, and {sys.executable} is 3.{minor}." in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_pip_on_python_3_14_is_refused_with_a_command_that_works(monkeypatch):
    pytest.importorskip("setuptools")
    monkeypatch.setenv("PIP_BUILD_TRACKER", "set by pip")
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=r"uv pip install \."):
        patch.setattr(sys, "version_info", (3, 14, 0))
        runpy.run_path(str(ROOT / "setup.py"))


@pytest.mark.parametrize("python", ["3.11", "3.13", "3.14"])
def test_the_tested_mashumaro_fits_the_override_and_our_own_requirement(python):
    def mashumaro_in(lines):
        found = (Requirement(line) for line in lines if line.startswith("mashumaro"))
        return [one.specifier for one in found if one.marker.evaluate({"python_version": python})]

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    ((tested,),) = mashumaro_in((ROOT / "constraints.txt").read_text("utf-8").splitlines())
    (override,) = mashumaro_in(project["tool"]["uv"]["override-dependencies"])
    assert all(tested.version in one for one in [override, *mashumaro_in(project["project"]["dependencies"])])


@pytest.mark.parametrize(
    ("platform", "version", "advice"),
    [
        ("linux", (3, 13), 'pip install ".[staging]" in your clone of hypnodb'),
        ("linux", (3, 14), 'uv pip install ".[staging]" in your clone of hypnodb'),
        ("darwin", (3, 11), 'pip install ".[staging]" in your clone of hypnodb, and brew install libomp'),
    ],
)
def test_the_advice_for_staging_suits_the_machine(platform, version, advice, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "version_info", version)
        given = how_to_install()
    assert given == advice


def test_a_scheduler_without_dask_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r'pip install "\.\[cluster\]" in your clone'):
        DaskWorkers("never used", [], tmp_path)


def test_nothing_advises_installing_hypnodb_by_name():
    folders = ("app", "docs", "examples", "hypnodb", "ingest")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in (".md", ".py")]
    by_name = re.compile(r"""install ['"]?hypnodb[\['"\s`]""")
    assert [path for path in [ROOT / "README.md", *paths] if by_name.search(path.read_text("utf-8"))] == []
