"""[audit] in study.toml, and the declarations that it is checked against."""

import re

import pytest

from hypnodb.core.errors import UsageError
from hypnodb.core.findings import declared_checks
from hypnodb.core.settings.loading import load_settings
from hypnodb.expectations.pages import reference_page
from tests.support.made import write
from tests.support.running import ROOT

OWN = '[[audit.expect]]\ntable = "nights"\nexpectation = "x"\n'


def load(folder, text):
    write(folder / "study.toml", text)
    return load_settings(folder, []).audit


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[audit.checks.time_in_bedd]\nmin = 1", 'Did you mean "time_in_bed"?'),
        ("[audit.checks.time_in_bed]\nmini = 1", 'Did you mean "min"?'),
        ("[audit.checks.time_in_bed]\nmin = 900", "a min of 900, above its max of 840"),
        ("[audit.checks.time_in_bed]\nmax = nan", "finite"),
        ('[audit.checks.time_in_bed]\nseverity = "warn"', 'Did you mean "warning"?'),
        ("[audit.checks.time_in_bed]\ntolerated_pct = 101", "<= 100"),
        ("[audit.checks.duplicate_night]\nmax = 1", "Its threshold is tolerated_pct"),
        ('[[audit.accept]]\ncheck = "epoch_missing"\nreason = "x"', 'Did you mean "epochs_missing"?'),
        ('[[audit.accept]]\ncheck = "time_in_bed"', "reason"),
        ('[[audit.accept]]\ncheck = "time_in_bed"\nreason = " "', "Give the reason"),
        ('[[audit.accept]]\ncheck = "time_in_bed"\nreason = "x"\nnight = []', "accepts nothing"),
        (f'{OWN}name = "time_in_bed"', "another name"),
        (f'{OWN}name = "a"\n{OWN}name = "a"', "another name"),
        (f'{OWN}name = "a b"', "cannot name a check"),
        (f'{OWN}name = "a"\narguments = {{ row_condition = "1" }}', "where ="),
        (f'{OWN}name = "a"\narguments = {{ mostly = 95 }}', "from 0 to 1"),
    ],
)
def test_a_wrong_setting_says_what_to_write(tmp_path, text, words):
    with pytest.raises(UsageError, match=re.escape(words)) as raised:
        load(tmp_path, text)
    assert "study.toml" in str(raised.value)


def test_an_own_expectation_can_be_accepted(tmp_path):
    audit = load(tmp_path, f'{OWN}name = "mine"\n[[audit.accept]]\ncheck = "mine"\nreason = "x"')
    assert [entry.check for entry in audit.accept] == ["mine"]


def test_the_page_of_checks_is_current():
    page = (ROOT / "docs/audit.md").read_text("utf-8")
    assert page == reference_page(), "run: make docs"
    assert all(f"| `{name}` |" in page for name in declared_checks())


def test_the_pages_examples_are_valid(tmp_path):
    audit = load(tmp_path, "\n".join(re.findall(r"```toml\n(.*?)```", reference_page(), re.DOTALL)))
    assert audit.checks
    assert audit.accept
    assert audit.expect
