"""What each correction does to a study as it is read, and what becomes of one that cannot be carried out."""

import datetime as dt
import json

import pytest
import xlsxwriter

from tests.support.looking import found, severity_of
from tests.support.made import noise, signal, write, write_edf, write_stages
from tests.support.running import raw_tables, recognise, rows

HEADER = "action,subject,night,column,value,channel,start_s,stop_s,entry,reason"
ISI = ",".join(f"isi_{item}" for item in range(1, 8))


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "s"
    for night in ("p01_a", "p01_b", "p02_a"):
        write_stages(folder / f"{night}.txt", "W*2 N1*2 N2*4 R*2")
    labels = ("C3", "C4-M1", "M2", "O1-M2")
    write_edf(folder / "p01_a.edf", [signal(label, noise(300, 20, seed=n), 20) for n, label in enumerate(labels)])
    write(
        folder / "subjects.csv",
        "subject,group,age,sex,Dose (mg),ess_total\np01,Control,292,F,5,9\np02,Insomnia,old,M,10,4\n",
    )
    write(
        folder / "nights.csv",
        "night,subject,condition,age\np01_a,p01,drug,292\np01_b,p01,placebo,31\np02_a,p02,drug,\n",
    )
    write(
        folder / "diaries.csv",
        "subject,date,sol_min,quality\np01,2024-03-05,20,3\np01,2024-03-06,x,4\np03,2024-03-06,5,2\n",
    )
    write(folder / "questionnaires.csv", f"subject,visit,{ISI}\np01,pre,1,1,9,1,1,1,1\np01,post,0,0,0,0,0,0,0\n")
    return folder


def corrected(folder, *lines):
    write(
        folder / "corrections.csv", "\n".join([HEADER, *(line + "," * (9 - line.count(",")) + "why" for line in lines)])
    )
    return recognise(folder)


def fates(study):
    return [(entry.status, entry.old_value) for entry in study.corrections.entries]


def test_attributes(study):
    read = corrected(
        study,
        "set,P1,,age,29",
        "set,s/p02,,group_name,control",
        "set,p02,,Dose (mg),7.5",
        "set,p01,b,condition,drug",
        "set,,p02_a,sex,",
        "set,,p01_a,lights_off,23:01",
        "set,p03,,bmi,22",
    )
    olds = ["292", "Insomnia", "10", "placebo", "M", "", ""]
    assert fates(read) == [("applied", old) for old in olds]
    first, second, _ = read.nights
    # The other night's age is that of another time.
    assert (read.subjects["p01"].facts["age"], first.facts["age"], second.facts["age"]) == (29, 29, 31)
    person = read.subjects["p02"]
    assert (person.facts["group"], person.facts["sex"], person.others["dose_mg"]) == ("Control", None, 7.5)
    assert (second.facts["condition"], first.lights_off_s, read.subjects["p03"].facts) == ("drug", 60, {"bmi": 22})


def test_a_night_goes_to_another_person(study):
    read = corrected(study, "set,,p01_b,subject,P02", "exclude,p02")
    assert [(night.subject, night.is_excluded) for night in read.nights] == [("p01", False), *[("p02", True)] * 2]


def test_diaries_and_forms(study, tmp_path):
    read = corrected(
        study,
        "set,,p01_a,sol_min,0:45",
        "set,p01,,diary_sol_min,15,,,,2024-03-06",
        "set,p03,,quality,good",
        "set,p01,,isi_3,2,,,,pre",
        "set,p02,,ess_total,14",
    )
    assert fates(read) == [("applied", old) for old in ("20", "", "2", "9", "4")]
    raw = raw_tables([study], tmp_path / "w")
    assert raw.sql("select sol_min, quality from raw.diaries").fetchall() == [(45, 3), (15, 4), (5, 4)]
    query = "select value_as_given from raw.answers where name in ('3', 'total') order by instrument, subject_id, row"
    assert raw.sql(query).fetchall() == [(9,), (14,), (2,), (0,)]
    assert raw.sql('select "other:ess_total" from raw.subjects order by subject').fetchall() == [(9,), (14,), (None,)]


def test_an_unreadable_cell_offers_the_row_that_mends_it(study):
    offers = [json.loads(one.correction) | {"value": "30"} for one in found(recognise(study), "unreadable_cell")]
    assert len(offers) == 2
    read = corrected(study, *(",".join(offer.get(name) or "" for name in HEADER.split(",")[:-1]) for offer in offers))
    assert (fates(read), found(read, "unreadable_cell")) == ([("applied", "")] * 2, [])


def test_a_span_is_rescored_by_midpoints_and_keeps_its_labels(study, tmp_path):
    read = corrected(study, "set,,p02_a,stage,Wake,,80,150", "set,p02,,stage,U,,270,999")
    assert fates(read) == [("applied", "N1*1 N2*1"), ("applied", "R")]
    query = (
        "select stage, stage_as_scored, n_epochs from raw.stage_runs where night_id = 's/p02_a' order by first_epoch"
    )
    assert raw_tables([study], tmp_path / "w").sql(query).fetchall() == [
        *(("W", "W", 2), ("N1", "N1", 1), ("W", "N1", 1), ("W", "N2", 1)),
        *(("N2", "N2", 3), ("R", "R", 1), ("U", "R", 1)),
    ]


@pytest.mark.parametrize(
    ("settings", "lines", "central"),
    [
        ("", [], "C4-M1"),
        ("", ["exclude,,p01_a,,,C4-A1"], "C3-M2"),
        ("", ["exclude,,p01_a,,,C4-M1", "exclude,,p01_a,,,M2"], "C3"),
        ("", ["exclude,,p01_a,,,C4-M1", "exclude,,p01_a,,,C3-M2"], "C3"),
        ("", ["use,,p01_a,central_eeg,,C3-M2"], "C3-M2"),
        ("", ["use,,p01_a,Central EEG,,O1-M2"], "O1-M2"),
        ('central_eeg = "C3-M2"', ["exclude,,p01_a,,,C3"], "C4-M1"),
        ('central_eeg = "C3-M2"', ["use,,p01_a,central_eeg,,C4-M1"], "C4-M1"),
    ],
)
def test_which_channel_has_a_role(study, settings, lines, central):
    write(study / "study.toml", f"[channels]\n{settings}")
    read = corrected(study, *lines)
    assert {status for status, _ in fates(read)} <= {"applied"}
    assert [one.name for one in read.nights[0].channels if one.role == "central_eeg"] == [central]
    assert not found(read, "channel_set_aside") + found(read, "role_channel_not_found")


def test_excluded_spans_are_marks(study):
    spans = corrected(study, "exclude,,p01_a,,,,10,20", "exclude,,p01_a,,,C3,15,60").nights[0].marked_spans
    assert (spans["C3"], spans["C4-M1"]) == ([(10, 60)], [(10, 20)])


WRONG = {
    "set,p09,,age,30": ("unmatched", 'no subject "p09"'),
    "exclude,,p01_c": ("unmatched", 'no night "p01_c"'),
    "exclude,p02,p01_a": ("unmatched", "not a night of p02"),
    "set,,p01_a,n3_pct,30": ("unmatched", 'column "n3_pct"'),
    "exclude,,p01_a,,,Pz": ("unmatched", 'channel "Pz"'),
    "exclude,,p01_b,,,,0,30": ("unmatched", "no recording"),
    "exclude,,p01_a,,,,900,930": ("unmatched", "ends at 300 s"),
    "set,,p01_a,stage,W,,900,930": ("unmatched", "no scored epoch"),
    "set,p02,,sol_min,5": ("unmatched", "no such diary entry"),
    "remove,p01": ("refused", "no action"),
    "set,p01,,age,young": ("refused", "not a number"),
    "set,p01,,age,<value>": ("refused", "still has <value>"),
    "set,p01,,sex,2": ("refused", "no sex"),
    "set,p01,,condition,drug": ("refused", "several nights"),
    "set,p01,,isi_1,2": ("refused", "more than one form"),
    "set,,p01_a,stage,2,,0,30": ("refused", "no stage"),
    "set,,p01_a,stage,W": ("refused", "needs start_s and stop_s"),
    "exclude,,p01_a,,,,60,30": ("refused", "no span"),
    "exclude,p01,,age": ("refused", "takes no column"),
    "use,,p01_a,nose,,C3": ("refused", "no role"),
    "exclude": ("refused", "neither a subject nor a night"),
}


def test_what_cannot_be_carried_out_is_a_finding_and_changes_nothing(study):
    read = corrected(study, *WRONG)
    for entry, (status, problem) in zip(read.corrections.entries, WRONG.values(), strict=True):
        assert (entry.status, problem in entry.problem) == (status, True), entry
        assert any(one.message.startswith(entry.place) for one in found(read, f"correction_{status}"))
    assert read.subjects["p01"].facts["age"] == 292
    assert not any(night.is_excluded or night.marked_spans for night in read.nights)


def test_a_reason_is_needed(study):
    write(study / "corrections.csv", "action,subject\nexclude,p01\n")
    assert "no reason" in found(recognise(study), "correction_refused")[0].message


def test_a_span_whose_marks_may_be_thousands_is_refused(study):
    (entry,) = corrected(study, "Exclude.,,p01_a,,,,1.800,2.100").corrections.entries
    assert (entry.status, "decimals or of thousands" in entry.problem) == ("refused", True)


def test_of_two_that_conflict_neither_counts(study):
    read = corrected(
        study,
        *("set,p01,,bmi,20", "set,P01,,BMI,21"),
        *("set,p02,,bmi,20", "set,p02,,bmi,20.0"),
        *("set,,p02_a,stage,W,,60,150", "set,,p02_a,stage,R,,120,180"),
        *("use,,p01_a,central_eeg,,C3-M2", "exclude,,p01_a,,,M2"),
    )
    assert "".join(status[0] for status, _ in fates(read)) == "rraarrra"
    assert len(found(read, "correction_conflict")) == 5
    assert (read.subjects["p01"].facts.get("bmi"), read.nights[2].scorings[0].rescored) == (None, None)


def test_a_source_value_that_has_changed_since_is_reported(study, tmp_path):
    def read_with(age, old_value=""):
        write(study / "subjects.csv", f"subject,age\np02,{age}\n")
        write(
            study / "corrections.csv", f"action,subject,column,value,old_value,reason\nset,p02,age,29,{old_value},typo"
        )
        raw = raw_tables([study], tmp_path / "w")
        (row,) = rows(raw, "select old_value, source_value, status from raw.corrections")
        outdated = rows(raw, "from raw.findings where check_name = 'correction_outdated'")
        return *row.values(), *map(severity_of, outdated)

    assert read_with(92) == ("92", "92", "applied")
    assert read_with(130) == read_with("130.0") == ("92", "130", "applied", "warning")
    assert read_with("29.00") == ("92", "29", "applied", "info")
    assert read_with(130, 130) == ("130", "130", "applied")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("action,subject,column,value,reason\nset,p01,age,29.5,Müller said so, twice\n", "utf-8"),
        (
            "Ours\r\nReason;Action ;Subject ID;Column;New value;\r\nMüller said so, twice;SET;p01;Age;29,5;\r\n;;;;;",
            "cp1252",
        ),
        (
            '# ours\naction\tsubject\tnight\tcolumn\tvalue\treason\nset\tp01\tNA\tage\t29.5\t"Müller said so, twice"',
            "utf-16",
        ),
    ],
)
def test_a_file_however_saved(study, text, encoding):
    write(study / "admin/Corrections.csv", text, encoding)
    read = recognise(study)
    assert (read.subjects["p01"].facts["age"], fates(read)) == (29.5, [("applied", "292")])
    assert read.corrections.entries[0].typed.reason == "Müller said so, twice"


def test_a_workbook(study):
    with xlsxwriter.Workbook(study / "corrections.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["action", "night", "column", "value", "date", "reason", "Ticket"])
        sheet.write_row(1, 0, ["set", "p01_a", "lights_off", dt.time(23, 2), dt.date(2025, 1, 2), "log", 7])
        sheet.write_row(2, 0, ["set", "p01_b", "age", 30, None, "log"])
    read = recognise(study)
    assert (read.nights[0].lights_off_s, read.nights[1].facts["age"]) == (120, 30)
    assert read.corrections.entries[0].typed.date == "2025-01-02"
    assert '"Ticket"' in found(read, "parts_not_used")[0].message


def test_a_file_without_the_header_is_an_error(study):
    write(study / "corrections.csv", "subject,age\np01,29\n")
    read = recognise(study)
    assert ("heading action" in found(read, "unreadable_file")[0].message, read.subjects["p01"].facts["age"]) == (
        True,
        292,
    )
