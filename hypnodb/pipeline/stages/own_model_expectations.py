"""Runs the studies' own expectations on their own models."""

from hypnodb.pipeline.auditing import run_own_expectations
from hypnodb.pipeline.draft import Draft

ORDER = 70


def run(draft: Draft) -> None:
    run_own_expectations(draft, on_our_marts=False)
