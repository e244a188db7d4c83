"""Explore the warehouse in a browser.

The app listens on this machine only, and asks nothing of any other.
"""

import os
from argparse import ArgumentParser, Namespace

ORDER = 30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8501, metavar="N", help="the port to listen on (default: 8501)")


def run(options: Namespace) -> None:
    from streamlit.web import cli

    from hypnodb.modules import folder_of
    from hypnodb.warehouse import Warehouse

    os.environ["HYPNODB_WAREHOUSE"] = str(Warehouse(options.warehouse).folder)
    flags = {
        "server.address": "127.0.0.1",
        "server.port": options.port,
        "server.headless": "true",
        "server.fileWatcherType": "none",
        "browser.gatherUsageStats": "false",
    }
    script = folder_of("hypnodb.app") / "main.py"
    cli.main(["run", str(script), *(f"--{name}={value}" for name, value in flags.items())], standalone_mode=False)
