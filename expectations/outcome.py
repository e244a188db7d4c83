"""What running checks gives."""

from dataclasses import dataclass, field

import pyarrow as pa

_TEXT, _COUNT = pa.string(), pa.int64()
CASES = pa.schema(
    dict.fromkeys(
        ("study", "night_id", "file", "check_name", "severity", "message", "fix", "observed", "item", "cause"), _TEXT
    )
)
COUNTS = pa.schema(
    {"study": _TEXT, "check_name": _TEXT, **dict.fromkeys(("n_checked", "n_failed", "n_nights_checked"), _COUNT)}
)
PAGES = pa.schema({"page": _TEXT, "suite": _TEXT, "studies": _TEXT, "n_expectations": _COUNT, "n_failed": _COUNT})

Row = dict[str, object]


@dataclass
class Outcome:
    # One per failure and night. `item` names the row that failed, and cases with one `cause` may be folded.
    cases: list[Row] = field(default_factory=list)
    # One per study and check.
    counts: list[Row] = field(default_factory=list)
    # One per page of the Data Docs.
    pages: list[Row] = field(default_factory=list)

    def tables(self) -> dict[str, pa.Table]:
        return {
            "cases": pa.Table.from_pylist(self.cases, CASES),
            "counts": pa.Table.from_pylist(self.counts, COUNTS),
            "pages": pa.Table.from_pylist(self.pages, PAGES),
        }
