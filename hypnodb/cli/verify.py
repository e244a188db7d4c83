"""Check the database, the lake and the studies' files against their hashes.

It reads every byte, names each file that is damaged, missing or changed, and then exits with 1.
"""

from argparse import ArgumentParser, Namespace

ORDER = 80


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def run(options: Namespace) -> int:
    from hypnodb.manage.verifying import verify

    print(found := verify(options.warehouse, quiet=options.quiet))
    return 0 if found else 1
