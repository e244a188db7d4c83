"""Writes the audit's report, once no stage can add a finding."""

from hypnodb.expectations.data_docs import write_index
from hypnodb.expectations.report import write_report
from hypnodb.expectations.summary import FOLDER, REPORT, records
from hypnodb.pipeline.auditing import data_docs_folder
from hypnodb.pipeline.draft import Draft

ORDER = 80


def run(draft: Draft) -> None:
    with draft.cursor() as cursor:
        write_index(data_docs_folder(draft), records(cursor, "from memory.audit.pages order by suite, studies"))
        write_report(cursor, draft.report_folder(FOLDER) / REPORT)
