"""Run dbt on a scratch copy of the warehouse.

All arguments but --warehouse and --plugin go to dbt. The live database is left alone. The copy, with
dbt's target/ and logs/, lies in the warehouse's folder .hypnodb-dbt until the next build.

examples:
  hypnodb dbt build
  hypnodb dbt test --select night_summary
  hypnodb dbt docs generate
"""

import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace

ORDER = 71


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "hypnodb dbt [-w DIR] [--plugin FILE] ARGS"
    # --p and the like are dbt's to understand.
    parser.allow_abbrev = False
    parser.set_defaults(further_arguments=[])


def run(options: Namespace) -> int:
    from hypnodb.core.plugins import VARIABLE, files_in_use
    from hypnodb.core.warehouse import Warehouse
    from hypnodb.pipeline.dbt_runner import PROJECT
    from hypnodb.pipeline.scratch_copy import last_build

    warehouse = Warehouse(options.warehouse)
    last_build(warehouse)
    # A user's settings for their own dbt projects must not steer this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DBT_")} | {
        "HYPNODB_WAREHOUSE": str(warehouse.database),
        VARIABLE: os.pathsep.join(str(file.path) for file in files_in_use()),
        "DBT_PROJECT_DIR": str(PROJECT),
        "DBT_PROFILES_DIR": str(PROJECT),
        "DBT_TARGET_PATH": str(warehouse.dbt_scratch / "target"),
        "DBT_LOG_PATH": str(warehouse.dbt_scratch / "logs"),
        "DBT_SEND_ANONYMOUS_USAGE_STATS": "false",
    }
    start = "import sys; from dbt.cli.main import cli; sys.exit(cli(prog_name='hypnodb dbt'))"
    return subprocess.call([sys.executable, "-P", "-c", start, *options.further_arguments], env=environment)
