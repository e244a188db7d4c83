import math
import random
from statistics import mean, median

import pytest

from hypnodb.data.demo.parts.diaries import SLEEP_LENGTH_MIN
from tests.support import self_reports as loops
from tests.support.made import stages, write, write_stages
from tests.support.running import build_models, rows, value

# The scoring, and the felt latency, wake and sleep time.
WORKED = {
    "thesis": ("W*10 N2*20 W*24 N2*800 W*4 N2*10", "30,20,360"),
    "no_felt_sleep": ("W*20 N2*780", ",,0"),
    "no_sleep": ("W*100", "20,0,30"),
    "eleven_two_three": ("W*4 N2*22 W*4 N2*6 W*20 N2*100", "30,,"),
    "six_hours": ("W*2 N2*720", "61,,300"),
    "no_latency": ("W*10 N2*10 W*10 N2*100", ",,40"),
    "thesis_copy": ("W*10 N2*20 W*24 N2*800 W*4 N2*10", "300,20,360"),
    "negative": ("W*10 N2*90", "-5,,40"),
    "day_long": ("W*1000 N2*900 W*600", "30,10,400"),
    "marked": ("W*30 N2*100", "25,,"),
}
N_PEOPLE = 14


def random_night(seed):
    draw = random.Random(seed)
    night = ["W"] * draw.randint(1, 40)
    for _ in range(draw.randint(0, 14)):
        night += draw.choices(["N1", "N2", "N3", "R"], k=draw.choice([1, 2, 5, 20, 60, 120, draw.randint(1, 140)]))
        night += [stage for _ in range(draw.randint(1, 2)) for stage in draw.choice("WWWU") * draw.randint(1, 7)]
    return [*night, draw.choice(["W", "N2"])], draw.choice([draw.randint(0, 150), draw.randint(0, 400) / 4])


RANDOM = {
    f"r{person}_{number}": random_night(f"{person} {number}")
    for person in range(N_PEOPLE)
    for number in range(1 + person % 4)
}


def group_of(night):
    return "odd" if int(night[1:].partition("_")[0]) % 2 else "even"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("misperception")
    for night, (scoring, _) in WORKED.items():
        write_stages(folder / f"worked/{night}.txt", scoring)
    write_stages(folder / "worked/no_diary.txt", "W*10 N2*719")
    write(folder / "worked/nights.csv", "night,lights_off_s\nmarked,300\n")
    entries = "".join(f"{night},{felt}\n" for night, (_, felt) in WORKED.items())
    write(folder / "worked/diaries.csv", f"night,sol_min,waso_min,tst_min\n{entries}")

    for night, (scoring, _) in RANDOM.items():
        write_stages(folder / f"random/{night}.txt", scoring)
    listed = "".join(f"{night},{night.partition('_')[0]},{group_of(night)}\n" for night in RANDOM)
    write(folder / "random/nights.csv", f"night,subject,group\n{listed}")
    write(
        folder / "random/diaries.csv", "night,sol_min\n" + "".join(f"{n},{felt}\n" for n, (_, felt) in RANDOM.items())
    )

    write_stages(folder / "own/thesis.txt", "W*15 N2*30 W*36 N2*1200")
    write(folder / "own/diaries.csv", "night,sol_min\nthesis,30\n")
    methods = "reference_sfpi_min = 10\nshortest_sleep_length_min = 5\nsleep_length_step_min = 5"
    write(folder / "own/study.toml", f"[scoring]\nepoch_s = 20\n[methods]\n{methods}\n")
    studies = [folder / name for name in ("worked", "random", "own")]
    return build_models(studies, folder / "warehouse", "path:models/marts/misperception")


def night(built, name, *columns):
    return built.execute(f"select {', '.join(columns)} from misperception where night_id = ?", [name]).fetchall()[0]


def test_positive_means_that_the_night_felt_worse(built):
    columns = ("sol_misperception_min", "waso_misperception_min", "tst_misperception_min", "misperception_index")
    assert night(built, "worked/thesis", *columns) == pytest.approx((25, 6, 55, 55 / 415))
    assert night(built, "worked/thesis", "sdsl_min", "model_sol_min", "explained_min", "unexplained_min") == (
        13,
        27,
        22,
        3,
    )


def test_no_felt_sleep_makes_the_latency_the_time_in_bed(built):
    columns = ("felt_no_sleep", "subjective_sol_min", "sdsl_min", "misperception_index")
    assert night(built, "worked/no_felt_sleep", *columns) == (True, 400, 390, 1)


def test_a_night_without_sleep_has_no_index(built):
    columns = ("sol_misperception_min", "misperception_index", "sfpi_min", "sdsl_min", "model_sol_min")
    assert night(built, "worked/no_sleep", *columns) == (None, None, None, 0, 50)


@pytest.mark.parametrize("name", ["no_latency", "negative"])
def test_without_a_usable_felt_latency_only_the_rest_is_given(built, name):
    assert (
        night(built, f"worked/{name}", "subjective_sol_min", "sdsl_min", "sfpi_min", "unexplained_min") == (None,) * 4
    )
    assert None not in night(built, f"worked/{name}", "tst_misperception_min", "explained_min")
    assert value(built, "select count(*) from sleep_length_model where night_id = ?", f"worked/{name}") == 0


def test_the_row_says_when_lights_off_is_assumed(built):
    assert night(built, "worked/thesis", "is_lights_off_assumed") == (True,)
    assert night(built, "worked/marked", "is_lights_off_assumed", "sol_misperception_min") == (False, 15)


def test_a_day_long_scoring_without_lights_off_has_no_latency_to_model(built):
    columns = ("is_lights_off_assumed", "tst_misperception_min", "sdsl_min", "sfpi_min", "model_sol_min")
    assert night(built, "worked/day_long", *columns) == (True, 50, None, None, None)


def test_a_study_has_its_own_lengths_and_epochs(built):
    assert night(built, "own/thesis", "sdsl_min", "model_sol_min", "sfpi_min") == (13, 5, 37.5)
    assert value(built, "select count(*) from sleep_length_model where night_id = 'own/thesis'") == 12


def test_short_wake_is_bridged(built):
    query = """
        select wake_length_min, max(sleep_length_min) from bridged_wake_model([2, 3])
        where night_id = 'worked/eleven_two_three' and model_sol_min = 2 group by all order by all
    """
    assert built.sql(query).fetchall() == [(2, 11), (3, 16)]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("thesis", [False, False, False, False]),
        ("no_felt_sleep", [True, True, True, False]),
        ("six_hours", [False, False, False, False]),
        ("day_long", [False, None, False, False]),
        ("no_diary", [True]),
    ],
)
def test_flags_by_index_latency_sleep_time_and_short_sleep(built, name, flags):
    query = "select list(is_flagged order by flag) from research_flags where night_id = ?"
    assert value(built, query, f"worked/{name}") == flags


def of_random(built, table):
    found = rows(built, f"select *, night_id[8:] as night from {table} where night_id like 'random/%'")
    assert {row["night"] for row in found} == set(RANDOM)
    return [(row, *RANDOM[row["night"]]) for row in found]


def test_the_model_equals_a_plain_loop(built):
    found = of_random(built, "sleep_length_model")
    assert len(found) == len(RANDOM) * len(loops.LENGTHS)
    for row, scoring, felt in found:
        latency = loops.model_latency(scoring, row["sleep_length_min"])
        assert (row["model_sol_min"], row["error_min"]) == (latency, latency - felt), row


def test_sdsl_and_sfpi_equal_a_plain_loop(built):
    for row, scoring, felt in of_random(built, "misperception"):
        expected = (
            loops.sleep_before(scoring, felt),
            loops.sfpi(scoring, felt),
            felt - loops.model_latency(scoring, 30),
        )
        assert (row["sdsl_min"], row["sfpi_min"], row["unexplained_min"]) == pytest.approx(expected), row


def test_bridging_equals_a_plain_loop(built):
    for row, scoring, _ in of_random(built, "(from bridged_wake_model() where sleep_length_min in (0.5, 11, 30, 60))"):
        bridged = loops.with_wake_bridged(scoring, row["wake_length_min"])
        assert row["model_sol_min"] == loops.model_latency(bridged, row["sleep_length_min"]), row


def test_windowed_efficiency_equals_a_plain_loop(built):
    for row, scoring, _ in of_random(built, "windowed_efficiency_model([20, 45, 80], [0, 50, 90, 98, 100])"):
        assert row["model_sol_min"] == loops.window_latency(scoring, int(row["window_min"]), row["threshold_pct"]), row


def people_of(group):
    people = {}
    for name, night in RANDOM.items():
        if group_of(name) == group:
            people.setdefault(name.partition("_")[0], []).append(night)
    return list(people.values())


def rmse(people, latency):
    return math.sqrt(mean(mean((latency(scoring) - felt) ** 2 for scoring, felt in nights) for nights in people))


@pytest.mark.parametrize("group", ["odd", "even"])
def test_group_models_weigh_each_person_once(built, group):
    people = people_of(group)
    curve = {length: rmse(people, lambda s, length=length: loops.model_latency(s, length)) for length in loops.LENGTHS}
    query = "select sleep_length_min, rmse_min from sleep_length_rmse where group_name = ?"
    assert dict(built.execute(query, [group]).fetchall()) == pytest.approx(curve)

    people = [with_sleep for nights in people if (with_sleep := [n for n in nights if loops.sfpi(*n)])]
    indices = [mean(loops.sfpi(*night) for night in nights) for nights in people]
    others = [median(indices[:index] + indices[index + 1 :]) for index in range(len(people))]
    squares = [
        mean((loops.model_latency(scoring, length) - felt) ** 2 for scoring, felt in nights)
        for nights, length in zip(people, others, strict=True)
    ]
    (found,) = rows(built, "from sleep_length_groups where group_name = ?", group)
    assert found["best_sleep_length_min"] == min(curve, key=curve.get)
    assert found["median_sfpi_min"] == pytest.approx(median(indices))
    assert found["leave_one_out_rmse_min"] == pytest.approx(math.sqrt(mean(squares)))


def test_the_grids_are_searched_by_group(built):
    plain = "select study, group_name, sleep_length_min, rmse_min from {} order by all"
    assert rows(built, plain.format("bridged_wake_rmse(0.5)")) == rows(built, plain.format("sleep_length_rmse"))
    found = value(built, "select rmse_min from windowed_efficiency_rmse(60, 90) where group_name = 'odd'")
    assert found == pytest.approx(rmse(people_of("odd"), lambda scoring: loops.window_latency(scoring, 60, 90)))


def test_a_copy_of_a_night_stays_out_of_the_group_models(built):
    assert night(built, "worked/thesis_copy", "counts_in_groups", "sol_misperception_min") == (False, 295)
    assert value(built, "select n_nights from sleep_length_groups where study = 'worked'") == 6


def test_a_person_alone_in_a_group_is_not_predicted(built):
    assert (
        value(built, "select predicted_sol_min from sleep_length_leave_one_out where night_id = 'own/thesis'") is None
    )


def test_the_loop_gives_the_worked_example():
    night = stages("W*2 N2*2 W*2 N2*6 W*2 N2*20")
    assert [loops.model_latency(night, length) for length in (1, 2, 5, 11)] == [1, 3, 7, 17]


def test_the_demo_gives_back_the_sleep_lengths_that_were_put_in(demo):
    found = {row["group_name"]: row for row in rows(demo, "from sleep_length_groups")}
    insomnia, control = found["insomnia"], found["control"]
    assert insomnia["best_sleep_length_min"] == pytest.approx(SLEEP_LENGTH_MIN[True], abs=1.5)
    assert control["best_sleep_length_min"] == pytest.approx(SLEEP_LENGTH_MIN[False], abs=1.5)
    assert insomnia["median_sfpi_min"] - control["median_sfpi_min"] == pytest.approx(12, abs=3)


def test_in_the_demo_time_estimation_goes_with_the_unexplained_part(demo):
    joined = "misperception join nights using (night_id) join subjects using (subject_id)"
    assert value(demo, f"select corr(unexplained_min, time_estimation_s) from {joined}") < -0.1
