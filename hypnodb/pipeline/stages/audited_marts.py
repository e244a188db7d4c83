"""The marts that carry the audit's results."""

from hypnodb.pipeline.draft import Draft

ORDER = 30


def run(draft: Draft) -> None:
    draft.dbt.build("Building the tables of findings", ["source:audit+"])
