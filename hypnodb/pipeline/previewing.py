"""Recognises a study without building anything."""

import tempfile
from contextlib import closing
from pathlib import Path

from hypnodb.ingest.executors import LocalProcesses
from hypnodb.ingest.lake import Lake
from hypnodb.ingest.study import Study, recognise_study
from hypnodb.pipeline.folders import PathLike, open_folder


def preview_study(path: PathLike) -> Study:
    folder = open_folder(path, None)
    with tempfile.TemporaryDirectory() as scratch, closing(LocalProcesses()) as executor:
        lake = Lake(Path(scratch))
        return recognise_study(folder.path, folder.listing, folder.settings, lake, executor, lambda *_: None)
