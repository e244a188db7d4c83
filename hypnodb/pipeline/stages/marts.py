"""Every mart that does not rest on the audit, and the tables that the audit looks at."""

from hypnodb.pipeline.draft import Draft

ORDER = 10


def run(draft: Draft) -> None:
    draft.dbt.build("Building tables", ["+tag:mart", "+tag:audited"], exclude=["source:audit+"])
