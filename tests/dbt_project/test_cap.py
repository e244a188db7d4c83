"""CAP phases, rates and series on nights that are small enough to work out by hand."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from tests.support.made import stages, write, write_edf, write_stages
from tests.support.running import build_models, differences, rows, value

MARTS = ("cap_summary", "cap_stage_rates", "cap_series", "cap_dynamics", "cap_wavelets", "cap_coherence")
N2 = "N2*20"


def train(*onsets, subtype=1, duration_s=10):
    return [(onset_s, duration_s, subtype) for onset_s in onsets]


def random_night(seed):
    random = np.random.default_rng(seed)
    labels = random.choice(["W", "N1", "N2", "N2", "N2", "N3", "N3", "R", "?"], 40)
    scoring = " ".join(f"{label}*{random.integers(1, 5)}" for label in ["N2", *labels, "N2"])
    onsets = np.cumsum(random.choice([1, 3, 12, 20, 31, 45, 62, 70], 90))
    return scoring, [(int(at), int(random.choice([1, 2, 5, 10, 10, 60, 61])), random.integers(1, 4)) for at in onsets]


NIGHTS = {
    "worked": (N2, train(0, 30, 60, 200)),
    "one_cycle": (N2, train(0, 30, 200)),
    "merged": (N2, [(0, 4, 3), (5, 5, 1), *train(30, 60)]),
    "two_s_apart": (N2, [(0, 4, 3), (6, 4, 1), *train(30)]),
    "inside_another": (N2, [(0, 20, 2), (5, 3, 1), (21, 4, 3), *train(40, 70)]),
    "scored_twice": (N2, train(0, 0, 30, 30, 60, 60)),
    "b_of_60": (N2, train(0.1, 70.3, 140.5, duration_s=10.2)),
    "b_over_60": (N2, train(0, 71, 141)),
    "a_too_long": (N2, [(0, 61, 3), *train(70, 100)]),
    "wake_between": ("N2*2 W N2*17", train(0, 25, 50, 95)),
    "up_to_rem": ("N2*2 R*18", train(0, 25, 55, 70)),
    "over_unscored": ("N2 ? N2*18", train(0, 20, 70)),
    "only_in_rem": ("N2*10 R*10", train(300, 330, 360)),
    "no_nrem": ("W*10 R*10", train(300, 330, 360)),
    "no_sleep": ("W*20", train(0, 30, 60)),
    "no_durations": (N2, train(0, 30, 60, duration_s=None)),
    "spanning": ("W*2 N2 3 4*2 R*3 W", [(65, 10, 3), (100, 25, 1), (150, 5, 2)]),
    "only_stage_3": ("N2 3*10", train(0, 30, 60)),
    "aasm": ("N2 N3*10", train(0, 30, 60)),
    "before_lights_off": (N2, train(0, 30, 60, 90, 120)),
    **{f"random{seed}": random_night(seed) for seed in range(8)},
}


def write_night(path, scoring, phases):
    annotations, onset_s = [(at, length, f"CAP A{subtype}") for at, length, subtype in phases], 0
    for label, run in groupby(stages(scoring)):
        annotations.append((onset_s, 30 * len(list(run)), f"Sleep stage {label}"))
        onset_s += annotations[-1][1]
    write_edf(path, annotations=annotations)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cap")
    for name, night in NIGHTS.items():
        write_night(folder / "lab" / f"{name}.edf", *night)
    write_stages(folder / "lab" / "no_cap.txt", N2)
    write(folder / "lab" / "nights.csv", "night,lights_off\nbefore_lights_off,23:01\n")
    write_night(folder / "strict" / "worked.edf", N2, [*train(0, 30, 60), *train(200, 220, 240, 260, subtype=3)])
    settings = "cap_sequence_cycles = 3\ncap_wavelet_scales = 4\ncap_cross_scales = [8, 16]\ncap_poincare_lag_s = 10"
    write(folder / "strict" / "study.toml", f"[methods]\n{settings}\n")
    return build_models([folder / "lab", folder / "strict"], folder / "warehouse", *MARTS)


def summary(made, night):
    (row,) = rows(made, "from cap_summary where night_id = ?", f"lab/{night}")
    return row


def phases_of(made, night):
    query = "select phase || subtype, onset_s, duration_s, sequence from cap_phases where night_id = ? order by onset_s"
    return made.execute(query, [f"lab/{night}"]).fetchall()


def series_of(made, night_id, name="taba"):
    return np.array(value(made, f"select list({name} order by second) from cap_series(?)", night_id))


def test_the_closing_and_the_isolated_a_phase_are_not_cap(made):
    assert phases_of(made, "worked") == [
        ("A1", 0, 10, 1),
        ("B1", 10, 20, 1),
        ("A1", 30, 10, 1),
        ("B1", 40, 20, 1),
        ("A1", 60, 10, None),
        ("A1", 200, 10, None),
    ]
    found = summary(made, "worked")
    assert (found["cap_rate_pct"], found["n_sequences"], found["n_cycles"], found["a2_pct"]) == (10, 1, 2, 0)
    assert (found["a1_pct"], found["b1_pct"]) == pytest.approx((100 * 20 / 600, 100 * 40 / 600))


@pytest.mark.parametrize(
    ("night", "cap_s"),
    {
        "one_cycle": 0,
        "merged": 60,
        "two_s_apart": 30,
        "inside_another": 70,
        "scored_twice": 60,
        "b_of_60": 140.4,
        "b_over_60": 0,
        "a_too_long": 0,
        "wake_between": 50,
        "up_to_rem": 55,
        "over_unscored": 40,
        "only_in_rem": 0,
        "before_lights_off": 60,
    }.items(),
)
def test_cap_time(made, night, cap_s):
    assert summary(made, night)["cap_time_min"] * 60 == pytest.approx(cap_s)


def test_the_first_of_merged_phases_gives_the_subtype(made):
    assert phases_of(made, "merged")[:2] == [("A3", 0, 10, 1), ("B3", 10, 20, 1)]
    assert phases_of(made, "inside_another")[0] == ("A2", 0, 25, 1)


@pytest.mark.parametrize("table", ["cap_phases", *(name for name in MARTS if name != "cap_series")])
def test_a_night_without_cap_scoring_has_no_row(made, table):
    assert value(made, f"select count(*) from {table} where night_id in ('lab/no_cap', 'lab/no_durations')") == 0


def test_without_nrem_there_is_no_rate(made):
    for night in ("no_nrem", "no_sleep"):
        assert (summary(made, night)["nrem_min"], summary(made, night)["cap_rate_pct"]) == (0, None)


def test_a_subtype_that_never_occurs_has_nulls_where_undefined(made):
    assert rows(made, "select sd1, sd2 from cap_dynamics where night_id = 'lab/worked' and series = 'TAB2'") == [
        {"sd1": 0, "sd2": 0}
    ]
    query = "select count(*), count(energy_pct), count(entropy), count(own_scale_entropy) from cap_wavelets"
    assert made.sql(f"{query} where night_id = 'lab/worked' and series = 'TAB2'").fetchall() == [(12, 0, 0, 0)]
    query = "select max(cross_magnitude), count(cross_phase_rad), count(coherence) from cap_coherence"
    assert made.sql(f"{query} where night_id = 'lab/worked'").fetchall() == [(0, 0, 0)]
    assert summary(made, "worked")["cap_mean_coherence"] is None


def test_a_phase_is_shared_between_the_stages_that_it_spans(made):
    query = "select stage, stage_min * 60, round(cap_time_min * 60), round(a1_pct, 2) from cap_stage_rates"
    assert made.sql(f"{query} where night_id = 'lab/spanning' order by stage").fetchall() == [
        ("N1", 0, 0, None),
        ("N2", 30, 25, 0),
        ("N3", 90, 60, 27.78),
        ("S3", 30, 30, 66.67),
        ("S4", 60, 30, 8.33),
    ]


def test_stages_3_and_4_are_apart_only_where_scored_so(made):
    query = "select list(stage order by stage) from cap_stage_rates where night_id = ?"
    assert value(made, query, "lab/only_stage_3") == ["N1", "N2", "N3", "S3", "S4"]
    assert value(made, query, "lab/aasm") == ["N1", "N2", "N3"]


def test_the_series_run_from_the_first_to_the_last_sleep_epoch(made):
    taba = np.repeat([0, 3, -3, 1, -1, 0], [5, 10, 25, 25, 25, 120])
    assert series_of(made, "lab/spanning").tolist() == taba.tolist()
    assert series_of(made, "lab/spanning", "tab3").tolist() == np.where(abs(taba) == 3, taba // 3, 0).tolist()
    assert series_of(made, "lab/spanning", "time_s").tolist() == list(range(60, 270))


def plain_series(scoring, phases):
    """The rules, a second at a time."""
    stage = np.repeat(stages(scoring), 30)
    is_nrem, merged = np.isin(stage, ["N1", "N2", "N3"]), []
    for onset_s, duration_s, subtype in phases:
        if onset_s < len(stage) and is_nrem[onset_s]:
            if merged and onset_s - merged[-1][1] < 2:
                merged[-1][1] = max(merged[-1][1], onset_s + duration_s)
            else:
                merged.append([onset_s, onset_s + duration_s, subtype])

    def is_cycle(cycle):
        (start, stop, _), (following, *_) = cycle
        return 2 <= stop - start <= 60 and following - stop <= 60 and not {"W", "R"} & set(stage[start:following])

    taba = np.zeros(len(stage), int)
    for chain in (list(cycles) for are_cycles, cycles in groupby(pairwise(merged), is_cycle) if are_cycles):
        for (start, stop, subtype), (following, *_) in chain if len(chain) > 1 else []:
            taba[start:stop], taba[stop:following] = subtype, -subtype
    return taba * is_nrem


@pytest.mark.parametrize("night", [name for name in NIGHTS if name.startswith("random")])
def test_random_nights_follow_the_plain_rules(made, night):
    taba = plain_series(*NIGHTS[night])
    assert series_of(made, f"lab/{night}").tolist() == taba.tolist()
    assert summary(made, night)["cap_time_min"] * 60 == pytest.approx(np.count_nonzero(taba))


def test_the_sql_functions_give_the_tables_values(made):
    night = "lab/random1"
    lists = ", ".join(f"list({name} order by second) as {name}" for name in ("tab1", "tab3", "taba"))
    (found,) = rows(
        made,
        "select poincare(taba, 30) as sd, wavelet_features(taba) as scales, cross_wavelet(tab3, tab1) as linkage "
        f"from (select {lists} from cap_series(?))",
        night,
    )
    of_taba = "where night_id = ? and series = 'TABA'"
    assert [found["sd"]] == rows(made, f"select sd1, sd2 from cap_dynamics {of_taba}", night)
    assert found["scales"] == rows(made, f"select * exclude (night_id, series) from cap_wavelets {of_taba}", night)
    by_scale = rows(made, "select * exclude (night_id) from cap_coherence where night_id = ?", night)
    assert found["linkage"]["by_scale"] == by_scale
    assert 0 < found["linkage"]["coherence"] == summary(made, "random1")["cap_mean_coherence"]


def test_each_study_has_its_own_settings(made):
    of_strict = "where night_id = 'strict/worked'"
    assert value(made, f"select cap_time_min from cap_summary {of_strict}") == 1
    assert value(made, f"select max(scale) from cap_wavelets {of_strict}") == 4
    assert value(made, f"select [min(scale), max(scale)] from cap_coherence {of_strict}") == [8, 16]
    tab3 = series_of(made, "strict/worked", "tab3")
    sd1 = value(made, f"select sd1 from cap_dynamics {of_strict} and series = 'TAB3'")
    assert sd1 == pytest.approx(np.std(tab3[10:] - tab3[:-10]) / np.sqrt(2))


def test_real_nights_equal_the_reference(real, real_data):
    expected = real_data.parent / "expected"
    assert differences(real, "cap_summary", expected / "cap_summary.csv", ["night_id"]) == []
    assert differences(real, "cap_dynamics", expected / "cap_dynamics.csv", ["night_id", "series"]) == []
    assert value(real, "select count(*) from cap_summary") == 72


@pytest.mark.parametrize(
    ("prefix", "medians"), [("n", (2.64, 4.59, 45.4, 0.89, 6.74)), ("ins", (5.06, 9.95, 51.9, 1.08, 6.58))]
)
def test_real_medians_are_those_in_the_manual(real, prefix, medians):
    query = """
        select round(median(a3_pct), 2), round(median(b3_pct), 2), round(median(cap_rate_pct), 1),
            round(median(sd1), 2), round(median(own_scale_entropy), 2)
        from cap_summary join cap_dynamics using (night_id) join cap_wavelets using (night_id, series)
        where series = 'TABA' and scale = 1 and regexp_full_match(night_id, 'capslpdb/' || ? || '\\d+')
    """
    assert real.execute(query, [prefix]).fetchall() == [medians]


def test_the_demo_has_more_a3_in_insomnia(demo):
    query = "select median(a3_pct) from cap_summary join nights using (night_id) join subjects using (subject_id)"
    insomnia, control = (value(demo, f"{query} where group_name = ?", group) for group in ("insomnia", "control"))
    assert insomnia > 1.3 * control > 0
