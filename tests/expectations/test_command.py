"""`hypnodb audit`, and the pages that it points to."""

import json
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from hypnodb.cli import main


@pytest.fixture
def audit(capsys):
    def run(warehouse, *arguments):
        status = main(["audit", "-w", str(warehouse), *arguments])
        return status, *capsys.readouterr()

    return run


def test_the_summary_is_by_check_and_worst_first(audited, audit):
    status, printed, _ = audit(audited.first, "--study", "survey")
    levels = re.findall(r"^(error|warning|info|accepted) ", printed, re.MULTILINE)
    assert status == 1
    assert list(dict.fromkeys(levels)) == ["error", "warning", "info", "accepted"]
    assert levels == sorted(levels, key=list(dict.fromkeys(levels)).index)
    assert re.search(r"^warning +time_in_bed +8 +21 +s10\.txt", printed, re.MULTILINE)
    assert "This is the first build" in printed


def test_it_points_to_the_report_and_the_data_docs(audited, audit):
    paths = re.findall(r"^(?:Report|Data Docs): +(.+)$", audit(audited.first)[1], re.MULTILINE)
    assert [Path(path).is_file() for path in paths] == [True, True]


def test_it_exits_with_0_once_no_error_stands(audited, audit):
    assert audit(audited.first, "--study", "clinic")[0] == 1
    assert audit(audited.second, "--study", "clinic")[0] == 0
    assert audit(audited.second)[0] == 1


def test_it_says_what_is_new(audited, audit):
    printed = audit(audited.second)[1]
    assert "Since the build before: 1 new, 1 case gone.\n  warning: subjects.csv, sound_00: BMI is 240" in printed
    new = json.loads(audit(audited.second, "--new", "--format", "json")[1])
    assert [case["night_id"] for case in new] == ["clinic/sound_00"]


def test_json_is_one_array_and_nothing_else(audited, audit):
    status, printed, remarks = audit(audited.first, "--format", "json")
    checks = json.loads(printed)
    assert (status, checks[0]["severity"]) == (1, "error")
    assert {"study", "check_name", "status", "n_checked", "n_failed", "message", "fix"} <= set(checks[0])
    assert "report.html" in remarks


def test_all_adds_the_checks_without_findings(audited, audit, first):
    checks = json.loads(audit(audited.first, "--all", "--format", "json")[1])
    listed = {(check["study"], check["check_name"]) for check in checks}
    assert listed == set(first.sql("select study, check_name from audit_checks").fetchall())
    assert re.search(r"^not_applicable +heart_rate ", audit(audited.first, "--all")[1], re.MULTILINE)


def test_the_cases_of_a_check_or_a_night_are_listed_with_their_fix(audited, audit):
    printed = audit(audited.first, "--check", "time_in_bed", "--study", "survey")[1]
    assert (printed.count("time in bed is"), printed.count("Fix: "), printed.count("Accepted: ")) == (10, 1, 1)
    for name in ("thin", "clinic/thin"):
        assert "BMI is 2.4" in audit(audited.first, "--night", name)[1]
    assert audit(audited.first, "--night", "sound_01")[1].startswith("Nothing was found.")


@pytest.mark.parametrize(
    ("option", "wrong", "meant"), [("--check", "age_rang", "age_range"), ("--study", "clinik", "clinic")]
)
def test_a_misspelt_name_is_a_wrong_call(audited, audit, option, wrong, meant):
    status, _, remarks = audit(audited.first, option, wrong)
    assert status == 2
    assert f'Did you mean "{meant}"?' in remarks


def test_a_terminal_gets_lines_that_fit(audited, audit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = audit(audited.second)[1].splitlines()[:-2]
    assert max(map(len, lines)) == 100


def test_without_a_warehouse_it_says_how_to_make_one(tmp_path, audit):
    status, _, remarks = audit(tmp_path)
    assert status == 1
    assert "hypnodb build" in remarks


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], path.read_text("utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]


def test_the_pages_ask_nothing_of_another_host_and_their_links_lead_somewhere(audited):
    paths = list((audited.first / "audit").rglob("*.html"))
    assert len(paths) > 6
    for path in paths:
        page = Page(path)
        assert not page.tags & {"script", "link", "img", "iframe", "zz"}
        assert not re.search(r"https?:|url\(|@import", page.text)
        assert all((path.parent / address).is_file() for address in page.addresses), path


def test_the_report_has_each_case_with_its_fix_or_reason(audited):
    text = (audited.first / "audit/report.html").read_text("utf-8")
    for words in ("s17.txt: time in bed is 115 min", "Give the age in years", "were &lt;b&gt;naps", "&lt;Zz&gt;"):
        assert words in text
    assert "clinic/lights_reversed" in text.partition("Nights to open first")[2]
