"""Every mart that does not rest on the audit."""

from hypnodb.pipeline.draft import Draft

ORDER = 10


def run(draft: Draft) -> None:
    draft.dbt.build("Building tables", ["+tag:mart"], exclude=["source:audit+"])
