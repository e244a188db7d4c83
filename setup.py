"""Installs the top-level folders under the one name `hypnodb`, which pyproject.toml cannot search for."""

import os
import sys

from setuptools import find_packages, setup

# pip, which sets this variable, would refuse anyway, but after many downloads and with no word of what to do.
if sys.version_info[:2] == (3, 14) and "PIP_BUILD_TRACKER" in os.environ:
    sys.exit(
        "pip cannot install hypnodb on Python 3.14, since dbt pins a version of mashumaro that does not run there.\n"
        "uv can override that pin. In a clone of hypnodb, run `make demo`, or in your virtual environment:\n\n"
        "    pip install uv\n"
        "    uv pip install .\n\n"
        "Or use Python 3.11, 3.12 or 3.13, where pip works."
    )

FOLDERS = {"hypnodb": "hypnodb"} | {
    f"hypnodb.{folder}": folder for folder in ("app", "data", "dbt_project", "expectations", "ingest", "udfs")
}
DATA_SUFFIXES = ("css", "csv", "html", "js", "md", "sql", "toml", "yml")

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{package}.{inner}" for package, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
    package_data={package: [f"**/*.{suffix}" for suffix in DATA_SUFFIXES] for package in FOLDERS},
    exclude_package_data={"hypnodb.dbt_project": ["target/**", "logs/**"]},
    include_package_data=False,
)
