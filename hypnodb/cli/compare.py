"""Compare groups on every feature, as in a paper's first table.

Each number gets its groups' n, median and quartiles, and each category its n (%). Then come the test
that fits the design, an effect size with its 95 % interval, and p both raw and adjusted. The person is
the unit: the same people in two conditions are paired, and a person's several nights count once.
html and docx give the table as a paper prints it, with labels, units and footnotes.

examples:
  hypnodb compare --by condition
  hypnodb compare --by group_name --groups n,ins --features a3_pct,cap_rate_pct
  hypnodb compare --by "age >= 50" --where "condition = 'placebo'" --adjust sex -o table1.xlsx
  hypnodb compare --by group_name --features age,sex,bmi,tst_min --summary mean -o table1.docx
  hypnodb compare --by scorer --features tst_min,n_awakenings
  hypnodb compare --by cohort --groups short_sleep
"""

import sys
from argparse import ArgumentParser, Namespace

from hypnodb.query.output import FORMATS, add_output_arguments

ORDER = 40
_FORMATS = (*FORMATS, "html", "docx")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--by", required=True, metavar="COLUMN", help="a column of night_features, a condition over it, or `cohort`"
    )
    parser.add_argument("--groups", metavar="A,B", help="only these groups or cohorts; effects are B less A")
    parser.add_argument("--where", metavar="CONDITION", help="only the nights that meet this SQL condition")
    parser.add_argument("--features", metavar="A,B", help="columns of night_features (default: every measure)")
    parser.add_argument("--adjust", metavar="age,sex", help="covariates: fit a regression, or a mixed model")
    parser.add_argument(
        "--correction",
        choices=("bh", "by", "holm", "bonferroni", "none"),
        default="bh",
        help="for p_adjusted (default: bh, Benjamini-Hochberg)",
    )
    parser.add_argument(
        "--summary", choices=("median", "mean"), default="median", help="with quartiles (the default), or with the SD"
    )
    add_output_arguments(parser, _FORMATS)


def run(options: Namespace) -> None:
    from hypnodb.analyses.compare import comparison, for_reading
    from hypnodb.analyses.labels import Labels
    from hypnodb.analyses.table_one import table_one
    from hypnodb.core.warehouse import Warehouse
    from hypnodb.query.output import chosen_format, write_page, write_result, writing

    format_name = chosen_format(options.format, options.output, _FORMATS)
    with Warehouse(options.warehouse).open() as connection:
        table = comparison(
            connection,
            options.by,
            where=options.where,
            features=options.features,
            adjust=options.adjust,
            groups=options.groups,
            correction=options.correction,
            summary=options.summary,
        )
        if format_name in FORMATS:
            complete = [name for name in table if name.startswith("missing_") and not table[name].any()]
            shown = for_reading(table.drop(columns=["statistic", *complete])) if format_name == "table" else table
            write_result(connection.from_df(shown), format_name, options.output)
        else:
            labels = Labels(connection)
            for condition in filter(None, (options.where, options.by)):
                labels.say_in_words(condition)
            document = table_one(table, options.by, labels)
            if format_name == "html":
                write_page(document.html(), options.output)
            else:
                with writing(options.output) as draft:
                    document.write_docx(draft)
    sys.stdout.flush()
    for line in [*table.attrs["notes"], *(f"Warning: {text}" for text in table.attrs["warnings"])]:
        print(line, file=sys.stderr)
