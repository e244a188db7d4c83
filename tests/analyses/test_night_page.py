"""`hypnodb report`."""

import html
import re

import numpy as np
import pytest

import hypnodb
from hypnodb.analyses.night_page import night_page
from hypnodb.analyses.reference import adjusted_percentiles
from hypnodb.cli import main
from hypnodb.core.errors import UsageError
from tests.support.browser import CHROMIUM, browser_tab
from tests.support.trials import simulated_nights

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rows_of(page, label):
    rows = re.findall(rf"<tr><td>{re.escape(label)}</td>(.*?)</tr>", page)
    return [[html.unescape(cell) for cell in re.findall("<td>(.*?)</td>", row)] for row in rows]


def test_a_night_has_its_values_diary_findings_and_no_diagnosis(demo_warehouse, demo, tmp_path):
    assert main(["report", "sim01_night2", "-o", str(tmp_path / "night.html"), "-w", str(demo_warehouse)]) == 0
    page = (tmp_path / "night.html").read_text("utf-8")
    scored, felt = demo.sql(
        "select tst_min, subjective_tst_min from night_features where night = 'sim01_night2'"
    ).fetchall()[0]
    assert rows_of(page, "Total sleep time (min)") == [
        [f"{scored:g}"],
        [f"{felt:g}", f"{scored:g}", f"{felt - scored:+g}"],
    ]
    assert "<svg" in page and "not a diagnosis" in page and "it is flat" in page
    assert page == hypnodb.report("simulated/sim01_night2", warehouse=demo_warehouse)


def test_a_plain_stage_list_has_a_page_that_says_what_is_missing(scorings_warehouse):
    page = hypnodb.report("P01", reference="all", warehouse=scorings_warehouse)
    assert "<svg" in page and "Add diaries.csv" in page and "need this person&#x27;s age" in page


def test_percentiles_leave_the_person_out_and_need_thirty_people(altered):
    assert re.search(r"they need 30 other people, and there are \d+", night_page(altered(), "sim01", "long_waso").html)
    ranked = "select * replace (40.0 as age, null::text as sex, subject[4:]::integer as tst_min) from original"
    page = night_page(altered("night_features", ranked), "sim16_night1", "all").html
    assert "59 people aged 30 to 50" in page and "age alone" in page
    assert rows_of(page, "Total sleep time (min)")[0] == ["16", f"{100 * 15 / 59:.0f}"]


def test_percentiles_are_uniform_whatever_the_age_and_sex():
    random, found = np.random.default_rng(0), []
    for _ in range(300):
        nights = simulated_nights(random, (31,), np.r_[1, random.integers(1, 4, 30)])
        nights["is_male"] = 1.0 * (nights["sex"] == "M")
        nights["y"] = nights["age"] / 5 + 3 * nights["is_male"] + nights["trait"] + random.normal(size=len(nights))
        found.append(
            [*adjusted_percentiles(nights[1:], nights[:1], "y", ["age", "is_male"]), *nights.loc[0, ["age", "is_male"]]]
        )
    assert np.quantile(np.array(found)[:, 0], [0.1, 0.5, 0.9]) == pytest.approx([10, 50, 90], abs=6)
    assert np.abs(np.corrcoef(np.array(found).T)[0, 1:]).max() < 0.15


def test_a_wrong_name_is_explained(altered):
    connection = altered(
        "night_features", "select * replace (if(subject = 'sim02', 'sim01', subject) as subject) from original"
    )
    with pytest.raises(UsageError, match="could be simulated/sim01, simulated/sim02"):
        night_page(connection, "sim01")
    with pytest.raises(UsageError, match='Did you mean "sim03_night1"'):
        night_page(connection, "sim03_nigt1")
    with pytest.raises(UsageError, match='Did you mean "short_sleep"'):
        night_page(connection, "sim03", "short_slep")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_it_prints_on_one_sheet(altered):
    three = "night in ('sim01_night1', 'sim01_night2', 'sim02_night1')"
    owner = f"case when {three} then 'three' when subject between 'sim03' and 'sim14' then 'many' else subject_id end"
    finding = "'error' as severity, repeat('A long message. ', 12) as message, false as is_accepted"
    altered("finding_nights", f"select night_id, night_id || n as finding_id, {finding} from nights, range(3) as t (n)")
    connection = altered(
        "night_features",
        f"select * replace (40.0 as age, {owner} as subject_id) from original where measured_by = 'psg'",
    )
    with browser_tab() as tab:
        for name in ("three", "many"):
            tab.set_content(page := night_page(connection, name, "all").html)
            assert "ercentile</th>" in page
            for paper in ("A4", "Letter"):
                assert len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) == 1, (name, paper)
