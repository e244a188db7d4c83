"""The SQL against worked examples, YASA, and plain loops over random nights."""

from collections import Counter

import numpy as np
import pytest

from tests.support import plain_night
from tests.support.made import ORDINARY_NIGHT, stages, write, write_edf, write_stages
from tests.support.running import build_models, rows, value

WORKED = {
    "ordinary": f"W*20 {ORDINARY_NIGHT}",
    "awake": "W*50",
    "no_rem": "W*2 N2*60 W",
    "single_n1": "W N1 W N2*4 N1 N3*4 W N1 W N2*2 U N2 W N1 W",
    # Sleep-onset REM, a short first REM, a short middle one that closes nothing, and trailing NREM.
    "cycles": "W*2 N1*2 R*4 N2*40 R*2 N1*3 N2*40 R*4 N2*40 R*12 N2*10 R*2 W*5 N2*35 W",
}


def random_night(seed):
    random = np.random.default_rng(seed)
    labels = random.choice(
        ["W", "N1", "N2", "N3", "R", "U"], random.integers(2, 50), p=[0.2, 0.2, 0.25, 0.1, 0.2, 0.05]
    )
    runs = [[str(label)] * int(random.choice([1, 1, 2, 5, 9, 10, 15, 29, 30])) for label in labels]
    return ["N2" if seed % 5 == 0 else "W", *(stage for run in runs for stage in run), "R" if seed % 7 == 0 else "W"]


NIGHTS = {name: stages(text) for name, text in WORKED.items()} | {
    f"random{seed}": random_night(seed) for seed in range(200)
}
MODELS = (
    "night_summary",
    "cycles",
    "epochs",
    "stage_transitions",
    "bouts",
    "bout_survival",
    "bout_survival_n1_as_wake",
    "nights",
    "subjects",
    "scorer_agreement",
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    for name, labels in NIGHTS.items():
        write_stages(folder / f"s/{name}.txt", labels)
    write_stages(folder / "s/lit.txt", "W*4 N2*10 W*6")
    write_stages(folder / "s/day.txt", "W*300 N2*60 W*600 N2*400 W*200 R*300 W*600")
    write_stages(folder / "s/two_scorer1.txt", "W*4 N2*4 W N2 U R*2")
    write_stages(folder / "s/two_scorer2.txt", "W*2 N2*8 R*2 U")
    notes = [(0, 90, "Sleep stage W"), (90, 300, "Sleep stage 2"), (0, None, "Lights on"), (46, None, "Lights off")]
    write_edf(folder / "s/marked.edf", annotations=notes)
    write(folder / "s/nights.csv", "night,lights_off_s,lights_on_s,Room,scorer\nlit,44,496,3,Ann\n")
    write_stages(folder / "t/short.txt", "W*3 N2*3 W*3 N2*2")
    write(folder / "t/study.toml", "[scoring]\nepoch_s = 20\n[methods]\nshortest_sleep_bout_min = 0.5")
    write(folder / "t/nights.csv", "night,room\nshort,attic\n")
    with build_models([folder / "s", folder / "t"], folder / "w", *MODELS) as connection:
        yield connection


def by_night(connection, query):
    return dict(connection.execute(query).fetchall())


def summary_of(connection, night_id, *columns):
    return value(connection, f"select [{', '.join(columns)}] from night_summary where night_id = ?", night_id)


def test_summaries_equal_a_plain_loop(built):
    ours = {row["night_id"]: row for row in rows(built, "from night_summary")}
    for name, labels in NIGHTS.items():
        expected = plain_night.summary(labels)
        assert {column: ours[f"s/{name}"][column] for column in expected} == expected, name


def test_transitions_equal_a_plain_loop(built):
    ours = by_night(built, "select night_id, list(((from_stage, to_stage), n)) from stage_transitions group by 1")
    for name, labels in NIGHTS.items():
        assert dict(ours.get(f"s/{name}", [])) == Counter(plain_night.steps(labels)), name
    sums = "select sum(probability) as total from stage_transitions group by night_id, from_stage"
    assert value(built, f"select max(abs(total - 1)) from ({sums})") < 1e-12


def test_bouts_equal_a_plain_loop(built):
    ours = by_night(built, "select night_id, list((state, duration_min) order by bout) from bouts group by 1")
    variant = by_night(built, "select night_id, n_bouts from bout_survival_n1_as_wake where state = 'WAKE'")
    for name, labels in NIGHTS.items():
        assert ours.get(f"s/{name}", []) == plain_night.bouts(labels), name
        assert variant[f"s/{name}"] == sum(state == "WAKE" for state, _ in plain_night.bouts(labels, True)), name


def test_cycles_equal_a_plain_loop(built):
    bounds = "list((onset_s // 30, onset_s // 30 + duration_min * 2, is_complete) order by cycle)"
    ours = by_night(built, f"select night_id, {bounds} from cycles group by 1")
    marked = by_night(built, "select night_id, list(cycle order by epoch) from epochs group by 1")
    for name, labels in NIGHTS.items():
        expected = plain_night.cycles(labels)
        assert ours.get(f"s/{name}", []) == expected, name
        numbers = [next((n for n, (a, b, _) in enumerate(expected, 1) if a <= e < b), None) for e in range(len(labels))]
        assert marked[f"s/{name}"] == numbers, name


def test_worked_cycles_and_bouts(built):
    query = "select list((onset_s / 30, rem_min, is_complete) order by cycle) from cycles where night_id = 's/cycles'"
    assert value(built, query) == [(2, 3, True), (53, 9, True), (166, 0, False)]
    query = (
        "select list((state, duration_min, ended_by, in_fit) order by bout) from bouts where night_id = 's/single_n1'"
    )
    assert value(built, query) == [
        ("NREM", 4.5, "WAKE", True),
        ("WAKE", 1.5, "NREM", True),
        ("NREM", 1, "U", True),
        ("NREM", 0.5, "END", False),
    ]


def test_agrees_with_yasa(built):
    import yasa

    theirs = yasa.Hypnogram([{"W": "WAKE", "R": "REM"}.get(s, s) for s in NIGHTS["ordinary"]]).sleep_statistics()
    ours = summary_of(built, "s/ordinary", "tib_min", "tst_min", "sol_min", "waso_min", "n3_min", "rem_pct")
    assert ours == pytest.approx([theirs[name] for name in ("TIB", "TST", "SOL", "WASO", "N3", "%REM")], abs=1e-3)


def test_nights_without_sleep_or_rem_have_zeros_and_nulls(built):
    assert summary_of(built, "s/awake", "tst_min", "sleep_efficiency_pct", "sol_min", "n2_pct") == [0, 0, None, None]
    assert summary_of(built, "s/no_rem", "rem_min", "rem_pct", "rem_latency_min") == [0, 0, None]


def test_an_epoch_is_in_bed_by_its_midpoint(built):
    assert summary_of(built, "s/lit", "tib_min", "sol_min", "final_wake_min") == [8, 1.5, 1.5]
    assert summary_of(built, "s/marked", "tib_min", "sol_min") == [5.5, 0.5]
    sources = by_night(built, "select night, (lights_source, lights_on_source) from nights")
    assert [sources[name] for name in ("lit", "marked", "day", "awake")] == [
        ("nights_table", "nights_table"),
        ("markers", "scoring"),
        ("main_sleep", "main_sleep"),
        ("scoring", "scoring"),
    ]


def test_a_day_long_scoring_gives_its_main_sleep_and_no_latency(built):
    assert summary_of(built, "s/day", "tib_min", "tst_min", "waso_min", "sol_min") == [450, 350, 100, None]


def test_each_study_has_its_own_epoch_and_settings(built):
    assert summary_of(built, "t/short", "sol_min", "waso_min") == [1, 1]
    assert value(built, "select n_bouts from bout_survival where night_id = 't/short' and state = 'NREM'") == 2


def test_worked_agreement(built):
    (row,) = rows(built, "select accuracy_pct, kappa, awakenings_difference, n_epochs from scorer_agreement")
    by_chance = (5 * 2 + 5 * 8 + 1 * 1) / 11**2
    assert list(row.values()) == pytest.approx([800 / 11, (8 / 11 - by_chance) / (1 - by_chance), 1, 11])


def test_users_columns_pool_across_studies_and_take_no_name_of_ours(built):
    query = "select night, (room, scorer, scorer_as_given) from nights where room is not null"
    assert by_night(built, query) == {"lit": ("3", "default", "Ann"), "short": ("attic", "default", None)}
