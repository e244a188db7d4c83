"""The lake: a folder of files that are named by their hash and size, and never changed once written.

studies/<key>/       a snapshot's manifest, which lists all that it rests on
tables/<table>/      a study's rows of a table, as they were read
nights/<table>/      a Parquet file per night, for what a measure gives; one per person for a device's epochs
cache/<study>/       what each piece of work returned, so that it is not done twice
records/, work/      for each database beside the lake: what it holds, and what its next build goes on from
"""

import filecmp
import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import msgspec

from hypnodb.core.earlier_formats import reads_through
from hypnodb.core.fingerprints import file_sha256, fingerprint, numeric_versions
from hypnodb.core.own_files import remove_scratch, written_beside

Entry = TypeVar("Entry")

_SEALED = re.compile(r"([0-9a-f]{24})-(\d+)\.\w+$")
_CHECK_BYTES = 16
# File systems allow 255 bytes in a name, and a character takes up to 4.
_LONGEST_NAME_BYTES, _PIECE_CHARACTERS = 255, 60
LONG_NAMES = "long"
# Names a study's entry in the cache for its people's days.
ACTIVITY_CACHE = "activity"
# Before the name of a plug-in's measure, these name its table of dicts and that of data frames.
OWN_VALUES, OWN_ROWS = "own_values_", "own_rows_"


class PluginEntry(msgspec.Struct, frozen=True):
    """A measure, reader or SQL function that a study was built with. Give any new field a default."""

    plugin: str
    origin: str
    package_version: str | None
    kind: str
    name: str
    version: str
    code_hash: str
    description: str
    # Of a measure: the role or kind of its channels, and its columns' descriptions.
    channels: str = ""
    columns: dict[str, str] = {}
    is_missing: bool = False


class MadeBy(msgspec.Struct, frozen=True, array_like=True, order=True):
    """The code and the libraries that made a measure's values. Empty where an earlier release kept no record."""

    kind: str
    name: str
    code_hash: str = ""
    numpy_version: str = ""
    scipy_version: str = ""
    mne_version: str = ""

    @classmethod
    def now(cls, kind: str, name: str, code_hash: str) -> "MadeBy":
        return cls(kind, name, code_hash, *numeric_versions())


class Snapshot(msgspec.Struct, frozen=True):
    """A study as it was read. Later releases must still decode it: give any new field a default."""

    key: str
    study: str
    settings: dict[str, Any]
    n_nights: int
    # A table's name, and its Parquet files as paths within the lake.
    files: dict[str, list[str]]
    cache_keys: list[str]
    # For telling what changed. By night: a hash of its files, and one of what tables and names say of it.
    nights: dict[str, tuple[str, str]] = {}
    # By path: a hash of each table and own model.
    other_files: dict[str, str] = {}
    plugins: list[PluginEntry] = []
    made_by: list[MadeBy] = []

    @property
    def names(self) -> list[str]:
        """Of all that it lists, as paths within the lake."""
        return [*(name for names in self.files.values() for name in names), *map(cache_file, self.cache_keys)]


@dataclass(frozen=True)
class Lake:
    root: Path
    # For a dry run, which remembers nothing.
    is_read_only: bool = False
    # For a full refresh, which recalls nothing.
    is_refreshing: bool = False
    # Files that were found to differ from their hash, and so count as missing until they are written again.
    damaged: set[str] = field(default_factory=set, compare=False)

    def recall(self, key: str, kind: type[Entry]) -> Entry | None:
        with suppress(FileNotFoundError, NotADirectoryError, msgspec.DecodeError):
            if not self.is_refreshing and (content := cached_content(self.root / cache_file(key))):
                return msgspec.msgpack.decode(content, type=kind)
        return None

    def remember(self, key: str, entry: object) -> None:
        if not self.is_read_only:
            content = msgspec.msgpack.encode(entry)
            with written_beside(self.root / cache_file(key)) as draft:
                draft.write_bytes(hashlib.sha256(content).digest()[:_CHECK_BYTES] + content)

    def seal(self, draft: Path, folder: str, suffix: str = ".parquet") -> str:
        """Names a finished file by its content and moves it into `folder`. Gives its path within the lake."""
        name = f"{folder}/{file_sha256(draft)[:24]}-{draft.stat().st_size}{suffix}"
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        # A night's rows may be here already: under this name, or as another release wrote and named them.
        others = os.listdir(self.root / folder) if night_of(name) else []  # noqa: PTH208
        for known in dict.fromkeys([name, *(f"{folder}/{other}" for other in sorted(others) if other[0] != ".")]):
            if _has_same_rows(draft, self.root / known):
                remove_scratch(draft)
                return known
        draft.replace(self.root / name)
        return name

    def holds(self, names: Iterable[str], since_ns: int | None = None) -> bool:
        """Whether all are there and whole. A file that was touched after `since_ns` is hashed again."""
        return all([self._holds(name, since_ns) for name in names])  # noqa: C419

    def _holds(self, name: str, since_ns: int | None) -> bool:
        try:
            status = os.stat(f"{self.root}/{name}")  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return False
        sealed = _SEALED.search(name)
        if since_ns is not None and status.st_mtime_ns > since_ns:
            (self.damaged.discard if is_whole(self.root / name) else self.damaged.add)(name)
        return name not in self.damaged and (not sealed or status.st_size == int(sealed[2]))

    def snapshot_keys(self) -> list[str]:
        return sorted(path.parent.name for path in self.root.glob(manifest_file("*")))

    def manifest(self, key: str) -> Snapshot | None:
        try:
            found = msgspec.json.decode((self.root / manifest_file(key)).read_bytes(), type=Snapshot)
        except (FileNotFoundError, NotADirectoryError, msgspec.DecodeError, UnicodeError):
            return None
        return found if found.key == key else None

    def snapshot(self, key: str) -> Snapshot | None:
        """None unless all of it is there and whole."""
        if found := self.manifest(key):
            written_ns = (self.root / manifest_file(key)).stat().st_mtime_ns
            if self.holds((name for names in found.files.values() for name in names), written_ns):
                return found
        return None

    def save_snapshot(self, snapshot: Snapshot) -> Snapshot:
        """Gives it its key, which follows from what it holds."""
        key = fingerprint(msgspec.structs.replace(snapshot, key="", cache_keys=[]))
        known = self.manifest(key)
        cache_keys = sorted({*snapshot.cache_keys, *(known.cache_keys if known else [])})
        snapshot = msgspec.structs.replace(snapshot, key=key, cache_keys=cache_keys)
        with written_beside(self.root / manifest_file(key)) as draft:
            draft.write_bytes(msgspec.json.encode(snapshot))
        self.damaged.difference_update(snapshot.names)
        return snapshot


def cached_content(path: Path) -> bytes | None:
    """None unless it is an entry of the cache, whole."""
    stored = path.read_bytes()
    check, content = stored[:_CHECK_BYTES], stored[_CHECK_BYTES:]
    return content if hashlib.sha256(content).digest()[:_CHECK_BYTES] == check else None


def is_sealed(path: Path) -> bool:
    """Whether its name is its hash, which shows that the lake wrote it and that it is whole."""
    sealed = _SEALED.match(path.name)
    return bool(sealed and path.is_file() and file_sha256(path).startswith(sealed[1]))


def is_whole(path: Path) -> bool:
    return is_sealed(path) if _SEALED.match(path.name) else reads_through(path)


def _has_same_rows(draft: Path, known: Path) -> bool:
    if not known.is_file():
        return False
    if filecmp.cmp(draft, known, shallow=False):
        return True
    import pyarrow as pa
    import pyarrow.parquet as pq

    with suppress(OSError, pa.ArrowException), pq.ParquetFile(draft) as new, pq.ParquetFile(known) as old:
        groups = range(new.num_row_groups)
        is_alike = (new.num_row_groups, new.metadata.num_rows) == (old.num_row_groups, old.metadata.num_rows)
        return is_alike and all(new.read_row_group(n).equals(old.read_row_group(n)) for n in groups) and is_whole(known)
    return False


def cache_key(study: str, *parts: object) -> str:
    """Each study has a folder, so that dropping it leaves nothing."""
    return f"{fingerprint(study)}/{fingerprint(*parts)}"


def cache_file(key: str) -> str:
    return f"cache/{key}" if "/" in key else f"cache/{key[:2]}/{key}"


def manifest_file(key: str) -> str:
    return f"studies/{key}/manifest.json"


def night_folder(table: str, night_id: str) -> str:
    """It names the night as Hive does, so a query about one night opens one file. A long name is cut in pieces."""
    escaped = re.sub(r"[\x00-\x2c./:-@\[-^`{-\x7f]", lambda found: f"%{ord(found[0]):02X}", night_id)
    if len(f"night_id={escaped}".encode()) <= _LONGEST_NAME_BYTES:
        return f"nights/{table}/night_id={escaped}"
    pieces = (escaped[first : first + _PIECE_CHARACTERS] for first in range(0, len(escaped), _PIECE_CHARACTERS))
    return "/".join(["nights", table, LONG_NAMES, *pieces])


def person_key(subject_id: str) -> str:
    """Stands for the night in the folder of a file that holds all of a person's days."""
    return f"{subject_id}/all days"


def night_of(name: str) -> str | None:
    """The night that a file of the lake belongs to."""
    parts = name.split("/")
    if parts[0] != "nights" or len(parts) < 4:
        return None
    return unquote("".join(parts[3:-1]) if parts[2] == LONG_NAMES else parts[2].removeprefix("night_id="))
