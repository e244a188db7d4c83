"""The one shape in which every part reports a problem to the audit, and the catalogue of checks."""

import json
from functools import cache
from pathlib import Path
from typing import Any, Literal

import msgspec

from hypnodb.core.modules import folder_of

Severity = Literal["error", "warning", "info"]
Category = Literal["complete", "plausible", "signal", "consistent", "private", "reading", "own"]


class SettingFix(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A fix that is one line of study.toml."""

    # As it is headed there, such as "[scoring]".
    section: str
    name: str
    # In TOML.
    value: str
    # The sentence, in which {line} stands for `name = value`.
    wording: str = "Set {line} under {section} in study.toml."

    def __str__(self) -> str:
        return self.wording.format(line=f"{self.name} = {self.value}", section=self.section, value=self.value)

    def toml(self, file: str | None) -> str:
        entry = [f"file = {json.dumps(file, ensure_ascii=False)}"] if self.section == "[[tables]]" else []
        return "\n".join([self.section, *entry, f"{self.name} = {self.value}"])


Fix = str | SettingFix


class Finding(msgspec.Struct, frozen=True):
    """Something wrong, repaired or guessed. Make one with `Finding.of`."""

    check_name: str
    # None for the catalogue's, so that a stored finding follows a change there.
    own_severity: Severity | None = msgspec.field(name="severity")
    message: str
    fix: str
    file: str | None = None
    night: str | None = None
    # The correction that would mend it, from `correction_row`.
    correction: str | None = None
    # The setting that would mend it, from a `SettingFix`.
    setting: str | None = None

    @classmethod
    def of(
        cls,
        check_name: str,
        message: str,
        fix: Fix,
        file: str | None = None,
        night: str | None = None,
        *,
        is_harmless: bool = False,
    ) -> "Finding":
        """It has its check's severity, or info if it `is_harmless`. A reader's gets its file and night later."""
        setting = fix.toml(file) if isinstance(fix, SettingFix) else None
        return cls(check_name, "info" if is_harmless else None, message, str(fix), file, night, setting=setting)

    @property
    def severity(self) -> Severity:
        return self.own_severity or declared_checks()[self.check_name].severity

    def row(self, study: str | None) -> dict[str, str | None]:
        """As the audit's models read it. They look a severity up by study, so a finding of none brings its own."""
        return msgspec.structs.asdict(self) | {
            "study": study,
            "night_id": f"{study}/{self.night}" if self.night else None,
            "severity": self.own_severity if study else self.severity,
        }


def correction_row(action: str, **cells: str | None) -> str:
    """As JSON. The tables of findings show it as a row for corrections.csv."""
    return json.dumps({"action": action} | cells)


class Check(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    category: Category
    severity: Severity
    # What is wrong when it fails.
    description: str
    # What it looks at, in the plural.
    denominator: str
    # What most nights of a study share is its design, not a slip.
    severity_if_usual: Severity | None = None
    # When several cases with one cause become one finding.
    fold: Literal["if_common", "always", "never"] = "if_common"


class SuiteCheck(Check, frozen=True, kw_only=True):
    """Expects a column to lie within limits or, without limits, to be true. NULL is not looked at."""

    column: str
    min: float | None = None
    max: float | None = None
    unit: str = ""
    # Texts in which {column} stands for that value of the row, and {observed} for the one that is checked.
    problem: str
    fix: str
    # For a check without limits: what was expected, in words.
    expected: str | None = None
    # The column that tells one cause of failure from another.
    cause: str | None = None
    # The column that names the file to open.
    file: str = "file"
    # The cells of the correction that would mend it, as `name=text` with the same placeholders, and {night}.
    correction: str = ""

    @property
    def has_limits(self) -> bool:
        return self.min is not None or self.max is not None


class Suite(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`table` has `study` and `file`, `night_id` or a list `night_ids`, and perhaps a `part` such as a channel."""

    name: str
    table: str
    checks: list[SuiteCheck]


@cache
def declared_suites() -> list[Suite]:
    paths = sorted((folder_of("hypnodb.expectations") / "suites").glob("*.yml"))
    return [msgspec.convert({"name": path.stem} | _read(path), Suite) for path in paths]


@cache
def reported_checks() -> list[Check]:
    """Those whose findings come from a reader, a measure or a model, not from a suite.

    Each finding brings its own message, fix and severity; the check's severity is the worst that it brings.
    int_check_counts counts the denominators.
    """
    paths = sorted((folder_of("hypnodb.expectations") / "reported").glob("*.yml"))
    groups = [group for path in paths for group in _read(path)]
    return [
        msgspec.convert({key: value for key, value in group.items() if key != "checks"} | check, Check)
        for group in groups
        for check in group["checks"]
    ]


@cache
def declared_checks() -> dict[str, Check]:
    in_suites = [check for suite in declared_suites() for check in suite.checks]
    return {check.name: check for check in (*in_suites, *reported_checks())}


def _read(path: Path) -> Any:
    import yaml

    return yaml.load(path.read_text("utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
