"""The four definitions of sleep onset, on one night that tells them apart."""

import pytest

from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.pipeline.stages.dictionary import with_settings
from tests.support.made import write, write_stages
from tests.support.running import build_models, value

# First sleep at epoch 4, N2 at 7, three in a row at 10, and 10 min in a row at 19.
NIGHT = "W*4 N1 W*2 N2 W*2 N1*2 R N2*2 W*4 N1*2 N2*60 R*12 W*2 N2*40 R*12 W*6"
# Latency, WASO, REM latency and awakenings. Times are in epochs.
EXPECTED = {
    "first_sleep": (4, 10, 8, 4),
    "first_n2": (7, 8, 5, 3),
    "three_epochs": (10, 6, 2, 2),
    "persistent": (19, 2, 62, 1),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("onsets")
    for name in EXPECTED:
        write_stages(folder / name / "p1.txt", NIGHT)
        write_stages(folder / name / "dozing.txt", "W*5 N1*2 W*5 N1 W")
        write(folder / name / "diaries.csv", "night,sol_min,waso_min\np1,30,20\n")
        write(folder / name / "study.toml", f'[methods]\nsleep_onset = "{name}"')
    models = ("night_summary", "cycles", "epochs", "misperception", "bouts", "stage_transitions")
    with build_models([folder / name for name in EXPECTED], folder / "w", *models) as connection:
        yield connection


@pytest.mark.parametrize("name", EXPECTED)
def test_what_counts_from_onset_follows_it(built, name):
    def of(table, columns, condition="true"):
        return value(built, f"select [{columns}] from {table} where night_id = '{name}/p1' and {condition}")

    latency, waso, rem_latency, n_awakenings = EXPECTED[name]
    summary = of("night_summary", "2 * sol_min, 2 * waso_min, 2 * rem_latency_min, n_awakenings, sleep_onset_s / 30")
    assert summary == [latency, waso, rem_latency, n_awakenings, latency]
    assert of("cycles", "onset_s / 30", "cycle = 1") == [latency]
    assert of("epochs", "min(epoch)", "cycle = 1") == [latency]
    assert of("cycles", "sum(waso_min) * 2, sum(n_transitions)") == [waso, *of("night_summary", "n_transitions")]
    assert of("stage_transitions", "sum(n)", "from_stage <> to_stage") == of("night_summary", "n_transitions")
    assert of("misperception", "sol_misperception_min, waso_misperception_min") == [30 - latency / 2, 20 - waso / 2]


def test_sleep_time_and_the_papers_own_definitions_stay(built):
    kept = "tst_min, sleep_efficiency_pct, sol_sustained_min, sol_persistent_min, model_sol_min, sdsl_min"
    assert len(built.sql(f"select distinct {kept} from night_summary join misperception using (night_id)")) == 1
    assert len(built.sql("select distinct count(*) from bouts where night_id like '%p1' group by night_id")) == 1


def test_sleep_that_never_meets_the_definition_has_no_latency_and_no_waso(built):
    query = "select [tst_min, sol_min, waso_min, n_awakenings] from night_summary where night_id = ?"
    assert value(built, query, "first_sleep/dozing") == [1.5, 2.5, 2.5, 1]
    assert value(built, query, "persistent/dozing") == [1.5, None, None, None]


def test_a_description_names_each_studys_value_where_they_differ():
    methods = {"a": complete_methods(), "b": complete_methods({"sleep_onset": "persistent", "persistent_sleep_min": 5})}
    assert with_settings("To {sleep_onset}, at {delta_band_hz} Hz.", methods) == (
        "To the first epoch of sleep (in a) or the start of the first 5 min of unbroken sleep (in b), at 0.5 to 3.5 Hz."
    )
