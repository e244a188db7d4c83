"""The runner, on planted rows."""

import logging
import socket
import tempfile

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypnodb.core.findings import Suite, declared_checks
from hypnodb.core.settings.audit import AuditSettings, CheckSettings
from hypnodb.expectations.running import number, run_suites

SUITE = Suite("scorings", "rows", [declared_checks()["time_in_bed"], declared_checks()["sleep_latency"]])


def run(nights, settings=None, with_pages=False):
    """`nights` are (night_id, tib_min); none has a latency."""
    table = pa.table(
        {
            "study": [night_id.partition("/")[0] for night_id, _ in nights],
            "night_id": [night_id for night_id, _ in nights],
            "file": ["night.txt"] * len(nights),
            "tib_min": pa.array([minutes for _, minutes in nights], pa.float64()),
            "sol_min": pa.nulls(len(nights), pa.float64()),
        }
    )
    return run_suites(lambda _: table, settings or {"a": AuditSettings()}, with_pages, [SUITE])


def test_limits_are_inside_and_null_is_not_looked_at():
    outcome = run([("a/1", 179.5), ("a/2", 180), ("a/3", 840), ("a/4", 840.01), ("a/5", None)])
    assert [case["message"] for case in outcome.cases] == [
        "1, night.txt: time in bed is 179.5 min. Expected 180 to 840 min.",
        "4, night.txt: time in bed is 840.01 min. Expected 180 to 840 min.",
    ]
    assert outcome.counts == [
        {"study": "a", "check_name": "time_in_bed", "n_checked": 4, "n_failed": 2, "n_nights_checked": 4}
    ]


def test_too_low_and_too_high_are_different_causes():
    assert len({case["cause"] for case in run([("a/1", 1), ("a/2", 2), ("a/3", 2000)]).cases}) == 2


def test_studies_with_the_same_thresholds_are_validated_together():
    naps = AuditSettings(checks={"time_in_bed": CheckSettings(min=20)})
    graver = AuditSettings(checks={"time_in_bed": CheckSettings(severity="error")})
    outcome = run([("a/1", 60), ("b/1", 60), ("c/1", 60)], {"a": AuditSettings(), "b": naps, "c": graver}, True)
    assert [(page["studies"], page["n_failed"]) for page in outcome.pages] == [("a, c", 1), ("b", 0)]
    assert [case["night_id"] for case in outcome.cases] == ["a/1", "c/1"]


def test_every_failure_is_kept_beyond_the_sample_that_great_expectations_shows():
    assert len(run([(f"a/{index}", 1) for index in range(1500)]).cases) == 1500


def test_names_stay_text():
    outcome = run([("a/<script>{tib_min}$x", 1)], with_pages=True)
    assert outcome.cases[0]["message"].startswith("<script>{tib_min}$x, night.txt")
    page = outcome.pages[0]["html"]
    assert "<script" not in page
    assert "a/&lt;script&gt;{tib_min}$x" in page


def test_it_prints_sends_and_leaves_nothing(tmp_path, monkeypatch, capfd, caplog):
    scratch, docs = tmp_path / "scratch", tmp_path / "docs"
    for folder in (scratch, docs):
        folder.mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("GX_ANALYTICS_ENABLED", "true")
    attempts = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: attempts.append(address))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address))
    with caplog.at_level(logging.DEBUG):
        assert len(run([("a/1", 1)], with_pages=docs).cases) == 1
    assert [record for record in caplog.records if "great_expectations" in record.name] == []
    assert (attempts, list(scratch.iterdir()), capfd.readouterr()) == ([], [], ("", ""))


def test_a_users_own_context_is_left_in_place():
    import great_expectations as gx
    from great_expectations.data_context.data_context.context_factory import project_manager

    own = gx.get_context(mode="ephemeral")
    try:
        run([("a/1", 1)])
        assert project_manager.get_current_project() is own
        assert own.data_sources.all() == {}
    finally:
        project_manager.set_project(None)


@pytest.mark.parametrize(("seen", "shown"), [(16.666, "16.7"), (12345.6, "12346"), (0.01234, "0.0123"), (0, "0")])
def test_numbers_are_short(seen, shown):
    assert number(seen) == shown


@given(st.floats(1e-3, 1e6), st.floats(1e-12, 1))
def test_a_value_beyond_a_limit_never_reads_as_within_it(limit, excess):
    assert float(number(limit * (1 + excess), None, limit)) > limit
    assert float(number(limit * (1 - excess), limit, None)) < limit
