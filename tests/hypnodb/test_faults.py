"""A build, a drop or a save that stops at any file operation leaves the old warehouse or the new one, whole."""

import errno
import random
import shutil
from contextlib import suppress

import pytest

import hypnodb
from hypnodb.core.fingerprints import file_sha256
from tests.support.comparing import marts
from tests.support.faults import before_each_operation, failing_at, thoroughness
from tests.support.few_models import few_models
from tests.support.made import write, write_stages
from tests.support.running import in_process
from tests.support.small_study import STAGES, record, write_small_study

pytestmark = pytest.mark.slow

FOREIGN = ("audit/2024/visit.docx", "lake/results/mine.csv", "lake/nights/notes.txt", "logs/mine.log", "saved/a.txt")
ACTIONS = {
    "build": lambda study, warehouse: hypnodb.build(study, warehouse=warehouse),
    "drop": lambda _, warehouse: hypnodb.drop("other", warehouse=warehouse),
    "save": lambda _, warehouse: hypnodb.save_cohort("long", ["tst_min > 5"], warehouse=warehouse),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A warehouse with users' files in it, and a study that has changed since."""
    folder = tmp_path_factory.mktemp("faults")
    study = write_small_study(folder / "clinic")
    record(write_stages(folder / "other/q1.txt", STAGES).with_suffix(".edf"), 8, 60)
    for name in FOREIGN:
        write(folder / "w" / name, "mine")
    with in_process(), few_models():
        hypnodb.build(study, folder / "other", warehouse=folder / "w")
        record(study / "p1.edf", 2)
        yield folder


def pages_of(warehouse):
    return {path.name: path.read_bytes() for path in warehouse.glob("audit/**/*.html")}


def finish(action, study, warehouse):
    # What was done already is refused as unknown.
    with suppress(hypnodb.UsageError):
        ACTIONS[action](study, warehouse)
    hypnodb.build([], warehouse=warehouse)


@pytest.mark.parametrize("action", ACTIONS)
def test_killed_or_failed_at_any_operation(action, original, tmp_path):
    study, live = original / "clinic", shutil.copytree(original / "w", tmp_path / "live")
    old, killed = marts(live), {}

    # What is on disk before an operation is what a kill at that moment leaves.
    def keep_state(operation):
        state = frozenset((path, path.stat().st_size) for path in live.rglob("*") if path.is_file())
        if state not in killed:
            killed[state] = shutil.copytree(live, tmp_path / f"killed{len(killed)}")
        operations.append(operation)

    operations = []
    with before_each_operation(live, keep_state):
        ACTIONS[action](study, live)
    new, seen = marts(live), {}
    assert old != new
    assert len(killed) > 8

    def require_whole(warehouse):
        assert [(warehouse / name).read_text() for name in FOREIGN] == ["mine"] * len(FOREIGN)
        key = file_sha256(warehouse / "hypnodb.duckdb"), *sorted(p.name for p in warehouse.glob("lake/nights/*/*/*"))
        if key not in seen:
            seen[key] = marts(warehouse)
        assert seen[key] in (old, new), warehouse

    for warehouse in killed.values():
        require_whole(warehouse)

    chance, failed = random.Random(action), []
    for number in chance.sample(range(len(operations)), min(2 * thoroughness(), len(operations))):
        failed.append(warehouse := shutil.copytree(original / "w", tmp_path / f"failed{number}"))
        fault = failing_at(number, OSError(errno.ENOSPC, "No space left on device"))
        with suppress(hypnodb.HypnodbError), before_each_operation(warehouse, fault):
            ACTIONS[action](study, warehouse)
        require_whole(warehouse)

    for warehouse in [*failed, *chance.sample(list(killed.values()), min(3 * thoroughness(), len(killed)))]:
        finish(action, study, warehouse)
        require_whole(warehouse)
        assert marts(warehouse) == new, warehouse
        assert not list(warehouse.rglob(".hypnodb-*.part"))
        assert sorted(pages_of(warehouse)) == sorted(pages_of(live))
        assert action != "drop" or not any(b"q1" in page for page in pages_of(warehouse).values())
        assert action != "drop" or not list(warehouse.glob("lake/nights/*/*q1*/*")), warehouse
