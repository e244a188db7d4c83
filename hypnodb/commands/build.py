"""Read study folders into the warehouse.

Files are recognised by content, in any subfolder, and the folder is only read. A build refreshes the
studies that it names, redoing only what changed, and keeps the others. A file that cannot be read
becomes a finding, and the rest is built.

example:
  hypnodb build data/clinic data/controls
"""

import sys
from argparse import ArgumentParser, Namespace

from hypnodb.commands._next_steps import next_steps

ORDER = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("studies", nargs="+", metavar="STUDY", help="a folder of recordings, scorings and tables")
    parser.add_argument("--config", metavar="FILE", help="settings to use in place of the folder's study.toml")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="do the per-night work on this Dask cluster")
    parser.add_argument("--memory", metavar="SIZE", help="beyond this, DuckDB spills to disk (default: 2GB)")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if any file could not be read")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("-v", "--verbose", action="store_true", help="show dbt's log")


def run(options: Namespace) -> int:
    from contextlib import redirect_stdout

    from hypnodb.pipeline.builder import build

    # dbt logs to standard output, which is for results.
    with redirect_stdout(sys.stderr):
        result = build(
            options.studies,
            warehouse=options.warehouse,
            config=options.config,
            jobs=options.jobs,
            scheduler=options.scheduler,
            memory=options.memory,
            quiet=options.quiet,
            verbose=options.verbose,
        )
    print(result, next_steps(options.warehouse), sep="\n", file=sys.stderr)
    if options.strict and result.unreadable_files:
        print(result.strict_message(), file=sys.stderr)
        return 1
    return 0
