"""dbt compiles the project once, for every warehouse."""

from unittest import mock

import pytest

import hypnodb
from hypnodb.pipeline.dbt_runner import user_cache
from hypnodb.pipeline.models import plan
from tests.support.made import ORDINARY_NIGHT, write, write_stages
from tests.support.running import QUIET, in_process


def test_new_columns_need_no_dbt_and_the_cache_never_holds_their_headings(tmp_path):
    plan.current_plan(QUIET)
    write_stages(tmp_path / "lab/p1.txt", ORDINARY_NIGHT)
    write(tmp_path / "lab/subjects.csv", "subject,age,girth_of_hat\np1,40,44\n")
    with mock.patch("hypnodb.pipeline.dbt_runner.dbt_session", side_effect=AssertionError), in_process():
        hypnodb.build(tmp_path / "lab", warehouse=tmp_path / "warehouse")
    with hypnodb.connect(tmp_path / "warehouse") as connection:
        assert connection.sql("select girth_of_hat from night_features").fetchall() == [(44,)]
    cached = [path for path in user_cache().rglob("*") if path.is_file()]
    assert cached
    assert not [path for path in cached if b"girth_of_hat" in path.read_bytes()]


@pytest.fixture
def compiling(tmp_path):
    """With a cache of its own, and the true plan in place of dbt's work."""
    true_plan = plan.current_plan(QUIET)
    with (
        mock.patch.object(plan, "user_cache", lambda: tmp_path / "cache"),
        mock.patch.object(plan, "compiled_manifest") as compiling,
        mock.patch.object(plan, "_plan_of", return_value=true_plan),
    ):
        yield compiling


def test_a_damaged_cache_is_made_again(compiling, tmp_path):
    whole = plan.current_plan(QUIET)
    assert plan.current_plan(QUIET) == whole
    assert compiling.call_count == 1
    (path,) = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    path.write_bytes(path.read_bytes().replace(b"/ 60", b"/ 61"))
    assert plan.current_plan(QUIET) == whole
    assert compiling.call_count == 2


def test_a_changed_project_is_compiled_again(compiling):
    plan.current_plan(QUIET)
    with mock.patch.object(plan, "source_version", return_value="edited"):
        plan.current_plan(QUIET)
    assert compiling.call_count == 2


def test_a_cache_that_cannot_be_written_stops_no_build(compiling, tmp_path):
    write(tmp_path / "cache", "a file")
    assert "night_summary" in plan.current_plan(QUIET).models
