"""Recognises a study without building anything."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hypnodb.core.errors import UsageError
from hypnodb.core.wording import did_you_mean
from hypnodb.ingest.executors import LocalProcesses
from hypnodb.ingest.lake import Lake
from hypnodb.ingest.measures.own import signal_of, stored_measure
from hypnodb.ingest.measures.running.signal_pass import job_of
from hypnodb.ingest.measures.signal import Signal
from hypnodb.ingest.study.recognising import Study, recognise_study
from hypnodb.pipeline.folders import PathLike, open_folder


def preview_study(path: PathLike) -> Study:
    folder = open_folder(path, None)
    with tempfile.TemporaryDirectory() as scratch, closing(LocalProcesses()) as executor:
        lake = Lake(Path(scratch))
        return recognise_study(folder.path, folder.listing, folder.settings, lake, executor, lambda *_: None)


def read_signal(study: PathLike, night: str, role: str = "central_eeg") -> Signal:
    """The signal that a build would give a measure, for trying one in a test or a notebook. Nothing is written.

    Parameters
    ----------
    study
        The study's folder.
    night
        The night's name, or its `night_id`.
    role
        The role of the channel. A channel's name, such as "C3-M2", will do too.
    """
    found = preview_study(study)
    nights = {one.name: one for one in found.nights if one.recording}
    if (chosen := nights.get(night) or nights.get(night.removeprefix(f"{found.name}/"))) is None:
        raise UsageError(f'{found.folder} has no recorded night "{night}". {did_you_mean(night, nights)}')
    measure = replace(stored_measure("trial", role), uses_channel=lambda one, _: role in (one.role, one.name))
    job = job_of(measure, found.folder, chosen, found.settings)
    signals = job.load(f"{found.name}/{chosen.name}", Lake(found.folder, is_read_only=True)) if job else None
    if signals is None or not signals.stretches(channel := signals.channels[0]):
        known = [name for one in chosen.channels if one.leads for name in (one.role, one.name) if name]
        raise UsageError(f'{chosen.name} has no channel "{role}". {did_you_mean(role, known)}')
    return signal_of(signals, channel)
