"""A warehouse that the code of an earlier release made opens as it is, and its next build keeps all of it."""

import shutil
import subprocess
import sys

import pytest

import hypnodb
from hypnodb.core.earlier_formats import forget_compiled_variants
from hypnodb.core.warehouse import FORMAT_VERSION
from tests.support.comparing import contents
from tests.support.ecg import beat_times, write_beats
from tests.support.made import write
from tests.support.running import ROOT, environment, in_process, value
from tests.support.small_study import record, write_small_study

pytestmark = pytest.mark.slow

RELEASES = {1: "31de1e5", 2: "bcb84e6"}
MAKE = """
import sys, hypnodb
hypnodb.build(sys.argv[2:], warehouse=sys.argv[1], jobs=1)
hypnodb.save_cohort("older", ["age > 45"], warehouse=sys.argv[1])
if hasattr(hypnodb, "freeze"):
    hypnodb.save_correction("here", "set", subject="p1", column="age", value=41, reason="Asked", warehouse=sys.argv[1])
    hypnodb.freeze("submitted", warehouse=sys.argv[1])
"""
KEPT = (
    *("signal_epochs", "epoch_psd", "epoch_spectra", "epochs", "beats", "epoch_hrv", "spindles", "bouts"),
    *("topic_models", "topic_words", "epoch_topics", "twice", "(from cohort_members where cohort = 'older')"),
)


@pytest.fixture(scope="module", params=RELEASES)
def made(request, tmp_path_factory):
    folder, commit = tmp_path_factory.mktemp(f"format_{request.param}"), RELEASES[request.param]
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {commit}")
    (folder / "code.tar").write_bytes(archive.stdout)
    shutil.unpack_archive(folder / "code.tar", folder / "code", filter="data")
    for name in ("here", "gone"):
        write_small_study(folder / name)
        record(folder / name / "p1.edf", len(name), 3600)
        write_beats(folder / name / "p1_beats.csv", beat_times(600))
    write(folder / "here/subjects.csv", "subject,age,girth\np1,40,90\np2,50,80\n")
    write(folder / "gone/models/twice.sql", "select night_id, 2 * tst_min as twice from {{ ref('night_summary') }}")
    subprocess.run(
        [sys.executable, "-c", MAKE, folder / "w", folder / "here", folder / "gone"],
        env=environment(PYTHONPATH=str(folder / "code"), XDG_CACHE_HOME=str(folder / "cache")),
        cwd=folder / "code",
        check=True,
    )
    write(folder / "w/saved/queries/mine.sql", "select 1")
    shutil.rmtree(folder / "gone")
    return folder, request.param


def columns_of(connection):
    return connection.sql("select table_name, list(column_name) from data_dictionary group by 1").fetchall()


def test_the_next_build_keeps_everything_and_stores_no_sample_twice(made):
    folder, format_version = made
    warehouse = folder / "w"
    samples = set(warehouse.glob("lake/nights/samples/*/*"))
    with hypnodb.connect(warehouse) as old:
        assert value(old, "select max(format_version) from builds") == format_version
        columns = dict(columns_of(old))
        # Later releases may add columns.
        kept = [f"(select {', '.join(columns[name])} from {name})" if name in columns else name for name in KEPT]
        before = contents(old, kept)
        assert all(n_rows for table, (n_rows, _) in before.items() if "spindles" not in table), before

    with in_process():
        why_whole = hypnodb.build(folder / "here", warehouse=warehouse).why_whole
        assert why_whole.endswith("was of format 1" if format_version == 1 else "is of another version")
        hypnodb.clean(warehouse)
    with hypnodb.connect(warehouse) as new:
        assert value(new, "select list(format_version order by build_id) from builds")[-1] == FORMAT_VERSION
        assert contents(new, kept) == before
        now = dict(columns_of(new))
        assert {table: lost for table, names in columns.items() if (lost := set(names) - set(now[table]))} == {}
    assert set(warehouse.glob("lake/nights/samples/*/*")) == samples
    assert (warehouse / "saved/queries/mine.sql").read_text() == "select 1"
    (problem,) = hypnodb.verify(warehouse).problems
    assert problem.startswith('The folder of "gone" is missing')
    if format_version == 2:
        with hypnodb.connect(warehouse) as new, hypnodb.connect(warehouse, at="submitted") as frozen:
            assert value(new, "select age from subjects where subject_id = 'here/p1'") == 41
            assert contents(frozen, kept) == before


def test_the_headings_that_were_kept_in_the_users_cache_go(made):
    folder, format_version = made

    def holding():
        return [path for path in (folder / "cache").rglob("*") if path.is_file() and b"girth" in path.read_bytes()]

    assert bool(holding()) == (format_version == 2)
    forget_compiled_variants(folder / "cache/hypnodb")
    assert not holding()
