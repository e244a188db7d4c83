import random

import pytest

from tests.support.intermediate import build_with_findings
from tests.support.made import write, write_stages
from tests.support.running import rows, value

PSQI_ITEMS = ["1", "2", "3", "4", *(f"5{letter}" for letter in "abcdefghij"), "6", "7", "8", "9"]
SOUND_SLEEPER = dict.fromkeys(PSQI_ITEMS, 0) | {"1": "23:00", "2": 5, "3": "07:00", "4": 8}
# What differs from a sound sleeper's answers, a component, and its score.
PSQI_CASES = [
    ({"2": 15}, "latency", 0),
    ({"2": 16}, "latency", 1),
    ({"2": 30, "5a": 1}, "latency", 1),
    ({"2": "1 h", "5a": 2}, "latency", 2),
    ({"2": 61, "5a": 2}, "latency", 3),
    ({"4": 7}, "duration", 0),
    ({"4": "6:30"}, "duration", 1),
    ({"4": 5}, "duration", 2),
    ({"4": 4.9}, "duration", 3),
    ({"4": 6.8}, "efficiency", 0),
    ({"4": 6}, "efficiency", 1),
    ({"4": 5.2}, "efficiency", 2),
    ({"1": "00:30", "3": "8:30 AM", "4": 5}, "efficiency", 3),
    ({"1": "11:00"}, "efficiency", None),
    ({"5b": 3, "5c": 3, "5d": 3}, "disturbance", 1),
    ({"5b": 3, "5c": 3, "5d": 3, "5j": 1}, "disturbance", 2),
    ({"5j": ""}, "disturbance", 0),
    ({"5j": 7}, "disturbance", None),
    ({"5i": ""}, "disturbance", None),
    ({"5i": ""}, "total", None),
    ({"8": 3, "9": 2}, "daytime", 3),
    ({"6": 3, "7": 2, "8": 1}, "total", 6),
]
DRAW = random.Random(4)
SUMMED = {
    f"p{person}": {
        f"{name}_{item}": DRAW.randint(lowest, highest)
        for name, n_items, lowest, highest in (
            ("isi", 7, 0, 4),
            ("psas", 16, 1, 5),
            ("hads", 14, 0, 3),
            ("ess", 8, 0, 3),
        )
        for item in range(1, n_items + 1)
    }
    for person in range(20)
}
ISI = "subject," + ",".join(f"isi_{item}" for item in range(1, 8))
FROM_ONE = f"{ISI}\nlow,1 None,1,2 Mild,1,1,1,1\nhigh,5,5,4,3,3,2,5\n"
WIDE = """\
[[tables]]
file = "trial.csv"
kind = "questionnaires"
columns.isi_total = "before"
values.occasion = "pre"
[[tables]]
file = "trial.csv"
kind = "questionnaires"
columns.isi_total = "after"
values.occasion = "post"
"""


def table(answers_by_subject):
    lines = [["subject", *next(iter(answers_by_subject.values()))]]
    lines += [[subject, *answers.values()] for subject, answers in answers_by_subject.items()]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("questionnaires")
    forms = {
        f"case{index}": {f"psqi_{item}": answer for item, answer in (SOUND_SLEEPER | changed).items()}
        for index, (changed, _, _) in enumerate(PSQI_CASES)
    }
    files = {
        "psqi/questionnaires.csv": table(forms),
        "summed/forms.csv": table(SUMMED),
        "recoded/forms.csv": table(SUMMED),
        "recoded/study.toml": '[questionnaires]\nreversed_items = ["hads_1"]\n'
        "[methods]\npsas_somatic_items = [9, 10, 11, 12, 13, 14, 15, 16]\n",
        "faults/isi.csv": f"{ISI},ISI,site\nblank,0,1,,1,1,1,1,5,a\nnine,0,1,9,1,1,1,1,,a\n"
        "wrong_sum,0,1,1,1,1,1,1,9,b\nonly_total,,,,,,,,12,b\nlarge_total,,,,,,,,29,b\n",
        "totals/participants.csv": "id,group,ISI,HADS-A,Epworth,PSQI global\n"
        + "".join(f"p{n},a,{n},{min(n, 21)},{min(n, 24)},{min(n, 21)}\n" for n in range(29)),
        "totals/questionnaires.csv": "subject,time point,isi_total\n"
        "q,follow-up,4\nq,post,3\nq,week 10,2\nq,week 2,1\nq,baseline,0\ntwice,,5\ntwice,,6\nsame,,5\nsame,,5\n",
        "totals/nights.csv": "night,subject,psas_total\nn1,p1,30\nn2,p1,40\n",
        "totals/visits2.csv": "subject,age,visit,ess_total\nv,50,2,3\nv,50,1,9\n",
        "totals/trial.csv": "subject,before,after\nw,20,9\n",
        "totals/study.toml": WIDE,
    }
    for study in ("unset", "items_set", "both_set", "wrong_way"):
        files |= {f"{study}/isi.csv": FROM_ONE, f"{study}/subjects.csv": "subject,age,ISI\nsummed,40,12\n"}
    files["items_set/study.toml"] = "[questionnaires]\nitem_offsets.isi = -1\n"
    files["both_set/study.toml"] = "[questionnaires]\nitem_offsets.isi = -1\ntotal_offsets.isi_total = -7\n"
    files["wrong_way/study.toml"] = "[questionnaires]\nitem_offsets.isi = 1\n"
    for name, text in files.items():
        write(folder / name, text)
    for night in ("n1", "n2"):
        write_stages(folder / f"totals/{night}.txt", "W*4 N2*20")
    studies = [path for path in folder.iterdir() if path.is_dir()]
    return build_with_findings(
        studies, folder / "warehouse", "int_questionnaire_findings", "path:models/marts/questionnaires"
    )


def scores(built, subject_id, instrument, scale="total", column="score"):
    query = f"select {column} from questionnaire_scores where (subject_id, instrument, scale) = (?, ?, ?)"
    return [
        row[0] for row in built.execute(f"{query} order by occasion_number", [subject_id, instrument, scale]).fetchall()
    ]


def findings(built, study, check_name):
    return rows(
        built, "from int_questionnaire_findings where study = ? and check_name = ? order by all", study, check_name
    )


@pytest.mark.parametrize(
    ("instrument", "scale", "items"),
    [
        ("isi", "total", range(1, 8)),
        ("ess", "total", range(1, 9)),
        ("hads", "anxiety", range(1, 15, 2)),
        ("hads", "depression", range(2, 15, 2)),
        ("psas", "somatic", range(1, 9)),
        ("psas", "cognitive", range(9, 17)),
        ("psas", "total", range(1, 17)),
    ],
)
def test_a_summed_scale_is_the_sum_of_its_items(built, instrument, scale, items):
    for subject, answers in SUMMED.items():
        assert scores(built, f"summed/{subject}", instrument, scale) == [
            sum(answers[f"{instrument}_{i}"] for i in items)
        ]


def test_items_are_kept(built):
    query = "select instrument || '_' || item, value from questionnaire_items where subject_id = 'summed/p0'"
    assert dict(built.sql(query).fetchall()) == SUMMED["p0"]


def test_settings_reverse_an_item_and_choose_the_somatic_ones(built):
    for subject, answers in SUMMED.items():
        (anxiety,) = scores(built, f"summed/{subject}", "hads", "anxiety")
        assert scores(built, f"recoded/{subject}", "hads", "anxiety") == [anxiety + 3 - 2 * answers["hads_1"]]
    assert scores(built, "recoded/p0", "psas", "somatic") == scores(built, "summed/p0", "psas", "cognitive")


@pytest.mark.parametrize("case", range(len(PSQI_CASES)))
def test_psqi_components_at_their_edges(built, case):
    _, scale, expected = PSQI_CASES[case]
    assert scores(built, f"psqi/case{case}", "psqi", scale) == [expected]


def test_an_am_pm_slip_in_the_psqi_is_a_finding(built):
    (found,) = findings(built, "psqi", "questionnaire_contradiction")
    assert "row 15" in found["message"] and "20 h" in found["message"]


def test_categories_start_at_their_cut_offs(built):
    query = """
        select instrument || ' ' || category, min(score) from questionnaire_scores
        where subject_id like 'totals/p%' and category is not null group by all
    """
    assert dict(built.sql(query).fetchall()) == {
        **{"isi none": 0, "isi subthreshold": 8, "isi moderate": 15, "isi severe": 22},
        **{"hads normal": 0, "hads borderline": 8, "hads case": 11},
        **{"ess normal": 0, "ess raised": 11, "psqi good": 0, "psqi poor": 6},
    }


@pytest.mark.parametrize(
    ("subject", "expected"),
    [
        ("blank", (None, 1, None)),
        ("nine", (None, 1, None)),
        ("wrong_sum", (6, 0, "none")),
        ("only_total", (12, None, "subthreshold")),
        ("large_total", (None, None, None)),
    ],
)
def test_items_decide_and_a_missing_one_leaves_no_score(built, subject, expected):
    assert scores(built, f"faults/{subject}", "isi", column="(score, n_missing_items, category)") == [expected]


def test_faulty_answers_are_findings_with_their_place(built):
    query = "select check_name, split_part(message, ':', 1) from int_questionnaire_findings where study = 'faults'"
    assert sorted(built.sql(query).fetchall()) == [
        ("item_out_of_range", 'isi.csv, row 3, "isi_3"'),
        ("item_out_of_range", 'isi.csv, row 6, "ISI"'),
        ("questionnaire_incomplete", "isi.csv, row 2"),
        ("total_disagrees", 'isi.csv, row 4, "ISI"'),
    ]
    assert value(built, "select count(*) from int_questionnaire_findings where study = 'summed'") == 0


def test_further_columns_are_kept(built):
    assert value(built, "select site from questionnaires where subject_id = 'faults/nine'") == "a"


@pytest.mark.parametrize(
    ("study", "expected"),
    [("unset", [None] * 3), ("wrong_way", [None] * 3), ("items_set", [1, 20, None]), ("both_set", [1, 20, 5])],
)
def test_items_coded_from_one_give_no_score_until_the_offset_is_set(built, study, expected):
    assert [scores(built, f"{study}/{subject}", "isi")[0] for subject in ("low", "high", "summed")] == expected


@pytest.mark.parametrize("study", ["unset", "wrong_way"])
def test_the_finding_names_the_offset(built, study):
    items, totals = findings(built, study, "items_look_shifted")
    assert "item_offsets = { isi = -1 }" in items["fix"] and "total_offsets" in totals["fix"]


def test_occasions_are_numbered_in_the_order_of_time(built):
    assert scores(built, "totals/q", "isi") == [0, 1, 2, 3, 4]
    assert scores(built, "totals/v", "ess") == [9, 3]
    assert scores(built, "totals/w", "isi", column="(occasion, score)") == [("pre", 20), ("post", 9)]
    assert scores(built, "totals/p1", "psas", column="(night_id, score)") == [("totals/n1", 30), ("totals/n2", 40)]


def test_a_repeated_row_counts_once_and_a_differing_one_is_kept(built):
    assert (scores(built, "totals/same", "isi"), scores(built, "totals/twice", "isi")) == ([5], [5, 6])
    assert value(built, "select count(*) from read_findings where message like '%twice has other ISI answers%'") == 1
