import datetime as dt
import shutil
from statistics import stdev

import pytest

from tests.support.intermediate import build_with_findings
from tests.support.looking import severity_of
from tests.support.made import write, write_edf, write_stages
from tests.support.running import ROOT, rows, value

# Each entry's subject is the name of its case.
TYPED = """\
subject,lights_off,sol_min,waso_min,final_wake,out_of_bed,tst_min
plain,23:00,30,20,06:30,07:00,
reported,11:00 PM,0:30,20 min,6.30,700,6h00
after_midnight,00:30,30,20,06:30,07:00,
no_rising,23:00,30,20,06:30,,
no_wake,23:00,30,,06:30,07:00,
am_pm_off,11:00,30,20,06:30,07:00,
am_pm_rise,23:00,30,20,06:30,7:00 PM,
too_much_sleep,23:00,30,20,06:30,07:00,500
up_before_waking,23:00,30,20,07:20,07:00,
too_much_wake,23:00,30,600,06:30,07:00,
sum_too_long,23:00,300,200,06:30,07:00,
negative,23:00,-10,20,06:30,07:00,
hours,23:00,30,20,06:30,07:00,6.5
"""
LINKS = """\
subject,night,date,sol_min,note
,ANNA_1 ,,1,by name
anna,,2024-03-06,2,after midnight
anna,,2024-03-20,3,unrecorded
ben,,2024-03-05,4,two nights
cleo,,1985-01-02,5,anonymised
dan,,2024-03-05,6,rival
dan,,2024-03-05,7,rival
eve,,2024-03-05,8,first
eve,,2024-03-05,8,repeat
anna,ben_1,,9,other person
,nowhere,,10,unknown night
fay,2,,11,by number
gus,,,12,only night
stranger,,2024-03-05,13,no nights
hal,,2024-03-05,14,listed date
"""
STARTS = {
    "anna_1": dt.datetime(2024, 3, 4, 23),
    "anna_2": dt.datetime(2024, 3, 6, 0, 30),
    "ben_1": dt.datetime(2024, 3, 4, 23),
    "ben_2": dt.datetime(2024, 3, 5, 14),
    "cleo_1": dt.datetime(1985, 1, 1, 23),
    "dan_1": dt.datetime(2024, 3, 4, 23),
    "eve_1": dt.datetime(2024, 3, 4, 22),
}
GRIDS = {
    "plain": "O O W L W S S S W O S S S S W O",
    "with_nap": "S S" + " O" * 13 + " W L S S S S W",
    "unmarked": "O W W S S W",
    "sleepless": "O L W W W",
    "hole": "O L S ? S W",
    "dozed_off": "O S W L S S W",
}
EVENING = """\
subject,date,lights_off,sol_min,waso_min,final_wake,out_of_bed
anna,2024-03-04,23:00,10,0,07:00,07:00
anna,2024-03-05,23:00,20,20,07:00,07:00
anna,2024-03-30,23:00,30,0,07:00,07:00
anna,2024-03-30,23:00,30,0,07:00,07:00
ben,2024-10-26,23:00,30,0,07:00,07:00
"""


def grid_table(cells_by_subject, first="21:00", n_cells=24, blank="O"):
    start = dt.datetime.strptime(first, "%H:%M")
    times = [f"{start + dt.timedelta(minutes=15 * cell):%H:%M}" for cell in range(n_cells)]
    lines = [[name, *(cells.split() + [blank] * n_cells)[:n_cells]] for name, cells in cells_by_subject.items()]
    return "\n".join(",".join(line) for line in [["subject", *times], *lines]) + "\n"


def write_night(folder, name):
    write_edf(folder / f"{name}.edf", [], [(0, 600, "Sleep stage W"), (600, 3000, "Sleep stage 2")], STARTS[name])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diaries")
    write(folder / "typed/diaries.csv", TYPED)

    for name in STARTS:
        write_night(folder / "links", name)
    undated = ("fay_1", "fay_2", "gus_1", "hal_1")
    for name in undated:
        write_stages(folder / f"links/{name}.txt", "W*4 N2*20")
    listed = "".join(f"{n},{n[:-2]},{n[-1]},{'2024-03-04' * (n == 'hal_1')}\n" for n in (*STARTS, *undated))
    write(folder / "links/nights.csv", f"night,subject,night_number,date\n{listed}")
    write(folder / "links/diaries.csv", LINKS)

    write_night(folder / "evening", "anna_1")
    write(folder / "evening/nights.csv", "night,subject\nanna_1,anna\n")
    write(folder / "evening/diaries.csv", EVENING)
    write(folder / "evening/study.toml", 'timezone = "Europe/Amsterdam"\n[diaries]\ndated_by = "evening"\n')

    write(folder / "grids/drawn.csv", grid_table(GRIDS))
    write(folder / "grids/coded.csv", grid_table({"coded": "n/a 1* 2 2 1"}, blank=""))
    write(folder / "grids/days.csv", grid_table({"two_halves": "S " * 28 + "O " * 64 + "L S S S"}, "00:00", 96))
    write(folder / "grids/study.toml", '[diaries]\ncell_codes = { 1 = "awake", 2 = "asleep" }\n')

    write_stages(folder / "both/p1.txt", "W*4 N2*20")
    write(folder / "both/diaries.csv", "subject,sol_min\np1,40\n")
    write(folder / "both/drawn.csv", grid_table({"p1": GRIDS["plain"]}))

    shutil.copytree(ROOT / "data/samples", folder / "samples")
    write(folder / "samples/study.toml", '[scoring]\nstarts_at = "lights_off"\n')
    for name in ("example01_night1", "example01_night2", "example02_night1"):
        write_stages(folder / f"samples/{name}.txt", "W*4 N2*20")
    studies = [path for path in folder.iterdir() if path.is_dir()]
    return build_with_findings(
        studies, folder / "warehouse", "int_diary_findings", "diaries", "diary_summary", "subjects"
    )


def entry(built, subject_id, *columns):
    query = f"select {', '.join(columns)} from diaries where subject_id = ?"
    (found,) = built.execute(query, [subject_id]).fetchall()
    return found


def messages(built, study, check_name):
    query = "select message from int_diary_findings where study = ? and check_name = ? order by all"
    return [row["message"] for row in rows(built, query, study, check_name)]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("plain", (400, None, 400, 480)),
        ("reported", (360, 360, 400, 480)),
        ("after_midnight", (310, None, 310, 390)),
        ("no_rising", (400, None, 400, 450)),
        ("no_wake", (None, None, None, 480)),
    ],
)
def test_reported_and_derived_sleep_are_kept_apart(built, case, expected):
    assert entry(built, f"typed/{case}", "tst_min", "reported_tst_min", "derived_tst_min", "tib_min") == expected
    efficiency = expected[0] and pytest.approx(100 * expected[0] / expected[3])
    assert entry(built, f"typed/{case}", "sleep_efficiency_pct", "contradiction") == (efficiency, None)


@pytest.mark.parametrize(
    ("case", "words", "expected"),
    [
        ("am_pm_off", "19.5 h apart", (30, 20, None, None)),
        ("am_pm_rise", "20.0 h apart", (30, 20, 400, None)),
        ("too_much_sleep", "500 min of sleep", (30, 20, 500, 480)),
        ("up_before_waking", "before the final waking", (30, 20, None, None)),
        ("too_much_wake", "more than the night's 450 min", (30, 600, None, 480)),
        ("sum_too_long", "more than the night's 450 min", (300, 200, None, 480)),
        ("negative", "negative", (-10, 20, None, 480)),
        ("hours", "only as hours", (30, 20, 6.5, 480)),
    ],
)
def test_a_contradiction_is_a_finding_and_is_never_clipped(built, case, words, expected):
    assert entry(built, f"typed/{case}", "sol_min", "waso_min", "tst_min", "tib_min") == expected
    row, efficiency = entry(built, f"typed/{case}", "file_row", "sleep_efficiency_pct")
    assert efficiency is None
    assert any(
        words in text and f" {row}" in text.partition(":")[0]
        for text in messages(built, "typed", "diary_contradiction")
    )


def test_the_summary_leaves_out_only_what_cannot_be_true(built):
    query = "select diary_sol_mean_min, diary_waso_mean_min, diary_tst_mean_min from diary_summary where subject_id = ?"
    assert built.execute(query, ["typed/too_much_sleep"]).fetchall() == [(30, 20, None)]
    assert built.execute(query, ["typed/too_much_wake"]).fetchall() == [(30, None, None)]


def test_people_who_only_keep_a_diary_are_subjects(built):
    assert rows(built, "from diaries anti join subjects using (subject_id) where subject_id is not null") == []


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        ("by name", [("links/anna_1", "linked")]),
        ("after midnight", [("links/anna_2", "linked")]),
        ("by number", [("links/fay_2", "linked")]),
        ("only night", [("links/gus_1", "linked")]),
        ("listed date", [("links/hal_1", "linked")]),
        ("first", [("links/eve_1", "linked")]),
        ("repeat", [(None, "repeat")]),
        ("rival", [(None, "two_entries")] * 2),
        ("two nights", [(None, "two_nights")]),
        ("other person", [(None, "other_person")]),
        *((note, [(None, "no_night")]) for note in ("unrecorded", "anonymised", "unknown night", "no nights")),
    ],
)
def test_an_entry_is_joined_only_where_one_night_fits(built, note, expected):
    assert built.execute("select night_id, link_status from diaries where note = ?", [note]).fetchall() == expected


def test_each_entry_without_a_night_is_in_a_finding(built):
    query = "select split_part(message, ':', 1) as place, * from int_diary_findings where study = 'links'"
    assert sorted((row["place"], row["check_name"], severity_of(row)) for row in rows(built, query)) == [
        ("diaries.csv, row 10", "diary_listed_twice", "info"),
        ("diaries.csv, row 11", "diary_night_mismatch", "warning"),
        ("diaries.csv, row 12", "diary_fits_no_night", "warning"),
        ("diaries.csv, row 14", "diary_joined_by_subject", "info"),
        ("diaries.csv, row 4, 15", "diary_fits_no_night", "info"),
        ("diaries.csv, row 5", "diary_fits_two_nights", "warning"),
        ("diaries.csv, row 6", "diary_fits_no_night", "warning"),
        ("diaries.csv, row 7, 8", "diary_listed_twice", "warning"),
    ]


def test_a_study_may_date_its_diaries_by_the_evening(built):
    assert value(built, "select date from diaries where night_id = 'evening/anna_1'") == dt.date(2024, 3, 4)


def test_time_in_bed_is_elapsed_time_when_the_clocks_change(built):
    query = "select list(tib_min order by entry) from diaries where study = 'evening'"
    assert value(built, query) == [480, 480, 420, 420, 540]


def test_the_summary_has_means_and_variability_over_each_night_once(built):
    (found,) = rows(built, "from diary_summary where subject_id = 'evening/anna'")
    assert (found["n_entries"], found["n_linked_entries"], found["diary_sol_mean_min"]) == (3, 1, 20)
    assert found["diary_tst_sd_min"] == pytest.approx(stdev([470, 440, 390]))
    assert found["diary_tst_rmssd_min"] == 30
    assert value(built, "select diary_sol_sd_min from diary_summary where subject_id = 'evening/ben'") is None


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("plain", ("21:45:00", 30, 30, 105, 180, 1, 0)),
        ("with_nap", ("01:00:00", 15, 0, 60, 90, 0, 30)),
        ("unmarked", ("21:15:00", 30, 0, 30, 75, 0, 0)),
        ("sleepless", ("21:15:00", None, None, 0, 60, None, 0)),
        ("dozed_off", ("21:45:00", 15, 0, 30, 60, 0, 15)),
        ("coded", ("21:15:00", 15, 0, 30, 60, 0, 0)),
        ("hole", (None,) * 7),
        ("two_halves", (None,) * 7),
    ],
)
def test_a_graphical_diary_gives_the_same_fields(built, case, expected):
    columns = ("lights_off::varchar", "sol_min", "waso_min", "tst_min", "tib_min", "n_awakenings", "nap_min")
    assert entry(built, f"grids/{case}", *columns) == expected


def test_what_a_grid_leaves_open_is_a_finding(built):
    assert [text.partition(":")[0] for text in messages(built, "grids", "diary_grid")] == [
        "days.csv, row 2",
        "drawn.csv, row 4",
        "drawn.csv, row 6",
    ]
    assert messages(built, "grids", "diary_contradiction") == []


def test_of_two_forms_for_a_night_the_preferred_one_counts(built):
    query = "select form, link_status from diaries where study = 'both' order by all"
    assert built.sql(query).fetchall() == [("consensus", "linked"), ("graphical", "second_form")]


def test_the_sample_tables_are_read_without_a_warning(built):
    assert built.sql(
        "select count(*), count(night_id), count(tst_min) from diaries where study = 'samples'"
    ).fetchall() == [(6, 3, 6)]
    for table in ("int_diary_findings", "read_findings"):
        assert [row for row in rows(built, f"from {table} where study = 'samples'") if severity_of(row) != "info"] == []
