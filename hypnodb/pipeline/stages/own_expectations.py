"""Runs the studies' own expectations, now that the marts that rest on the audit are there too."""

from hypnodb.pipeline.auditing import run_own_expectations
from hypnodb.pipeline.draft import Draft

ORDER = 35


def run(draft: Draft) -> None:
    run_own_expectations(draft, on_our_marts=True)
