"""The Stockholm Sleepy Brain diaries and questionnaires, and twelve PSQI forms scored by another program."""

import csv
import shutil

import pytest

from tests.support.made import write
from tests.support.running import ROOT, build_models, rows, value

PSQI_COLUMNS = {
    "quality": "dpsqi_comp1_sleepquality",
    "latency": "psqi_comp2_latency",
    "duration": "psqi_comp3_duration",
    "efficiency": "psqi_comp4_efficiency",
    "disturbance": "psqi_comp5_problems",
    "medication": "psqi_comp6_medication",
    "daytime": "psqi_comp7_tired",
}


def read(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


@pytest.fixture(scope="module")
def built(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real_self_reports")
    for study in ("ds000201", "unmapped"):
        shutil.copytree(real_data / "ds000201", folder / study, copy_function=shutil.copyfile)
    (folder / "ds000201").chmod(0o755)
    shutil.copyfile(ROOT / "data/examples/ds000201.toml", folder / "ds000201/study.toml")
    lines = (real_data / "psqi/psqi.tsv").read_text("utf-8").splitlines()
    write(folder / "psqi/psqi.tsv", "".join(f"{number or 'id'}\t{line}\n" for number, line in enumerate(lines)))
    models = ("diaries", "diary_summary", "questionnaire_scores", "subjects")
    return build_models([folder / name for name in ("ds000201", "unmapped", "psqi")], folder / "warehouse", *models)


def test_all_754_entries_load_with_their_values(built, real_data):
    typed = read(next((real_data / "ds000201").rglob("SleepDiaryData*")))
    found = rows(built, "from diaries where study = 'ds000201' order by entry")
    assert len(found) == 754
    for row, ours in zip(typed, found, strict=True):
        assert ours["subject_id"].endswith(row["participant_id"])
        assert ours["sol_min"] == (None if row["latency_min"] == "n/a" else float(row["latency_min"]))
        if row["wake_time_min"] != "n/a":
            assert ours["waso_min"] == 60 * float(row["wake_time_hours"]) + float(row["wake_time_min"])
        for name, heading in (("lights_off", "lights_off"), ("final_wake", "wake_time"), ("out_of_bed", "rise_time")):
            assert (ours[name] and f"{ours[name]:%H%M}") == (None if row[heading] == "n/a" else row[heading].zfill(4))
    assert (found[0]["tst_min"], found[0]["tib_min"], found[0]["session"]) == (355, 455, 1)


def test_every_entry_counts_for_one_of_88_people(built):
    query = (
        "select count(*), sum(n_entries) from diary_summary join subjects using (subject_id) where study = 'ds000201'"
    )
    assert built.sql(query).fetchall() == [(88, 754)]


def test_the_slips_in_the_real_diaries_are_found(built):
    query = "select list(distinct subject_id[-4:]) from diaries where study = 'ds000201' and contradiction is not null"
    assert {"9017", "9026", "9055", "9077"} <= set(value(built, query))
    assert value(built, "select max(sleep_efficiency_pct) <= 100 and min(tst_min) >= 0 from diaries")


def test_the_isi_has_no_score_until_its_offset_is_set(built):
    isi = "questionnaire_scores where instrument = 'isi' and subject_id like 'unmapped/%'"
    ((n_forms, n_scores),) = built.sql(f"select count(*), count(score) from {isi}").fetchall()
    assert n_forms > 80 and n_scores == 0


@pytest.mark.parametrize(
    ("instrument", "scale", "column", "offset"),
    [("isi", "total", "isi", -7), ("hads", "anxiety", "hads_anxiety", 0), ("hads", "depression", "hads_depression", 0)],
)
def test_scores_from_items_equal_the_authors_totals(built, instrument, scale, column, offset):
    # Two people filled in the form twice, and the authors took one of them.
    query = f"""
        select bool_or(score = {column} + {offset}) from questionnaire_scores join subjects using (subject_id)
        where study = 'ds000201' and instrument = ? and scale = ? and score_source = 'items' and {column} is not null
        group by subject_id
    """
    assert built.execute(query, [instrument, scale]).fetchall() == [(True,)] * 61


def test_psqi_components_equal_the_reference_but_at_its_edges_and_for_missing_items(built, real_data):
    query = "select subject_id[6:]::integer, scale, score from questionnaire_scores where instrument = 'psqi'"
    ours = {(form, scale): score for form, scale, score in built.sql(query).fetchall()}
    differences = {
        (form, scale): (ours[form, scale], row[heading])
        for form, row in enumerate(read(real_data / "psqi/psqi.tsv"), 1)
        for scale, heading in PSQI_COLUMNS.items()
        if ours[form, scale] != (None if row[heading] == "NA" else float(row[heading]))
    }
    assert differences == {
        # Exactly 7 h.
        (1, "duration"): (0, "1"),
        (6, "duration"): (0, "1"),
        # A missing item: with 5j blank the others sum to 8, and 5d is needed.
        (5, "disturbance"): (1, "2"),
        (11, "disturbance"): (None, "1"),
        # A day sleeper: 9.75 h between 07:00 and 17:00 is 97.5 %, so the reference is wrong.
        (2, "efficiency"): (0, "3"),
    }
