"""Lists a study's files."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from hypnodb.ingest.source import Stamp, stamp_of

WAREHOUSE_MARK = ".hypnodb-warehouse"
_LITTER = re.compile(r"^[.~]|^(__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|\$RECYCLE\.BIN|@eaDir)$|~$", re.I)


@dataclass
class Listing:
    """Paths within the study, with forward slashes, in order."""

    stamps: dict[str, Stamp] = field(default_factory=dict)
    # Folders that could not be listed and names that cannot be stored, each with its cause.
    problems: dict[str, str] = field(default_factory=dict)


def list_files(root: Path) -> Listing:
    listing = Listing()
    _add_folder(root, "", listing, {root.resolve()})
    listing.stamps = dict(sorted(listing.stamps.items()))
    return listing


def _add_folder(folder: Path, prefix: str, listing: Listing, above: set[Path]) -> None:
    try:
        entries = list(os.scandir(folder))
    except OSError as error:
        listing.problems[prefix or "."] = f"the folder cannot be listed ({error.strerror})"
        return
    for entry in entries:
        name = prefix + entry.name
        if _LITTER.search(entry.name):
            continue
        if (storable := name.encode(errors="replace").decode()) != name:
            listing.problems[storable] = "its name is not valid Unicode"
        elif entry.is_dir():
            real = Path(entry.path).resolve()
            # A link may lead back to a folder above.
            if real not in above and not (real / WAREHOUSE_MARK).exists():
                _add_folder(Path(entry.path), f"{name}/", listing, above | {real})
        elif entry.is_file() or not Path(entry.path).exists():
            listing.stamps[name] = stamp_of(entry.path)
