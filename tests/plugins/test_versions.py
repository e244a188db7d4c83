"""Every edit that may change a plug-in's values changes its version."""

import sys

import pytest

import hypnodb
from hypnodb.core.plugins import loaded_plugins
from hypnodb.ingest.study.plugins import foreign_entries
from tests.support.made import write

MEASURE = """
import hypnodb

@hypnodb.measure(role="central_eeg")
def scaled(signal):
    return {"x": factor()}
"""
SETTER = "FACTOR = 1\ndef factor(): return FACTOR\ndef configure(x):\n    global FACTOR\n    FACTOR = x\n"


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("far_helper", "farther_helper"):
        sys.modules.pop(name, None)


def version_and_value(file):
    with hypnodb.use_plugins(file):
        (entry,) = (entry for entry in foreign_entries() if entry.name == "scaled")
        (measure,) = (one for one in loaded_plugins()[-1].values if getattr(one, "__name__", "") == "scaled")
        return entry.code_hash, measure(None)["x"]


@pytest.mark.parametrize(
    "text",
    [
        f"{SETTER}configure(2)",
        f"{SETTER}_ = configure(2)",
        f"{SETTER}for x in [2]: configure(x)",
        "TABLE = {}\ndef factor(): return TABLE['x']\ndef fill(): TABLE['x'] = 2\nfill()",
        "TABLE = []\ndef factor(): return TABLE[0]()\ndef enter(f): TABLE.append(f)\n@enter\ndef two(): return 2",
    ],
)
def test_what_runs_on_import_counts(text, tmp_path):
    first, second = (version_and_value(write(tmp_path / "a.py", text.replace("2", n) + MEASURE)) for n in "23")
    assert (first[1], second[1]) == (2, 3)
    assert first[0] != second[0]


def test_another_measure_its_constant_and_a_script_do_not_count(tmp_path):
    text = f"{SETTER}{MEASURE}\nLIMIT = 2\n@hypnodb.measure(role='ecg')\ndef other(signal): return LIMIT + 2\n"
    text += "if __name__ == '__main__': print(2)"
    assert len({version_and_value(write(tmp_path / "a.py", text.replace("2", n))) for n in "23"}) == 1


@pytest.mark.parametrize(
    "way",
    [
        "import sys\nsys.path.insert(0, {folder!r})\nfrom far_helper import factor",
        "import sys\nsys.path.insert(0, {folder!r})\nfrom far_helper import factor\nsys.path.pop(0)",
        "import sys\nsys.path.append({folder!r})\ndef factor():\n    import far_helper\n    return far_helper.factor()",
        "import importlib, sys\nsys.path.append({folder!r})\nfactor = importlib.import_module('far_helper').factor",
        # As with PYTHONPATH.
        "from far_helper import factor",
    ],
)
def test_a_helper_in_another_folder_counts(way, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write(tmp_path / "lab/far_helper.py", "from farther_helper import factor")
    if "sys.path" not in way:
        sys.path.append(str(tmp_path / "lab"))
    plugin, found = write(tmp_path / "mine/a.py", way.format(folder=str(tmp_path / "lab")) + MEASURE), []
    for factor in (2, 2, 3):
        write(tmp_path / "lab/farther_helper.py", f"def factor(): return {factor}")
        found.append(version_and_value(plugin))
    assert [value for _, value in found] == [2, 2, 3]
    assert found[0][0] == found[1][0] != found[2][0]
