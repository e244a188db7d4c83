"""The manual's page on the audit, from the checks' declarations."""

from typing import get_args

from hypnodb.core.findings import Category, Check, SuiteCheck, declared_checks
from hypnodb.core.settings.audit import AuditSettings
from hypnodb.expectations.pages import render


def reference_page() -> str:
    checks = declared_checks().values()
    tables = {
        category: [_reference_row(check) for check in checks if check.category == category]
        for category in get_args(Category)
    }
    return render("audit.md", tables=tables, defaults=AuditSettings())


def _reference_row(check: Check) -> dict[str, str]:
    usual = f"; {check.severity_if_usual} if usual" if check.severity_if_usual else ""
    return {
        "name": check.name,
        "description": check.description,
        "severity": check.severity + usual,
        "denominator": check.denominator,
        "limits": check.expected_in_words if isinstance(check, SuiteCheck) and check.has_limits else "",
    }
