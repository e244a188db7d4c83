"""Writes files whole or not at all, and is the one place that deletes any.

hypnodb deletes or overwrites only a file that it can show it wrote. There are three kinds of proof:

- In a folder that users write to as well, a receipt holds the hash of each file that we put there (`OutputFolder`).
- A record of ours lists the file, as a snapshot lists its files in the lake (`remove_listed`).
- Its name starts with `.hypnodb-`, which marks unfinished work (`remove_scratch`).

A file that the user names as a command's output, such as `sql -o answer.csv`, is replaced on the user's word,
unless it is a study's or the warehouse's (hypnodb/query/protected_files.py).
"""

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from hypnodb.core.errors import UsageError
from hypnodb.core.fingerprints import file_sha256, fingerprint
from hypnodb.core.wording import some_of

# Marks what is ours and unfinished, so that it can be cleared after a kill.
SCRATCH_PREFIX = ".hypnodb-"


class OutputFolder:
    """A folder in which one `kind` of output, such as "export", replaces only its own earlier files.

    Call `refuse_foreign` with every name first, so that a refusal leaves the folder as it was. Then write each file
    with `writing`, and let `remove_others` clear what an earlier output left. A file that was edited after we wrote
    it is no longer ours. `recognises` tells our files where there is no receipt: those of an earlier release, of a
    colleague, or in a folder that was moved.

    The receipt lies in the user's state folder, so that the output holds nothing but its files. A folder that is
    moved as a whole, as a warehouse is, names a `receipt` within it.
    """

    def __init__(
        self, folder: Path, kind: str, recognises: Callable[[Path], bool] | None = None, receipt: Path | None = None
    ) -> None:
        from platformdirs import user_state_path

        self.folder, self._recognises = folder, recognises
        name = fingerprint(kind, os.fsencode(folder.resolve()))
        self.receipt = receipt or user_state_path("hypnodb") / "receipts" / name
        try:
            self._hashes: dict[str, list[str]] = dict(json.loads(self.receipt.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._hashes = {}

    def is_ours(self, name: str) -> bool:
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        return (
            file_sha256(path) in self._hashes[name]
            if name in self._hashes
            else bool(self._recognises and self._recognises(path))
        )

    def foreign(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if os.path.lexists(self.folder / name) and not self.is_ours(name)]

    def refuse_foreign(self, names: Iterable[str]) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise UsageError(f"{self.folder} is a file. Name a folder to write to.")
        if found := self.foreign(names := list(names)):
            raise UsageError(
                f"{self.folder} holds {some_of(found)}, which would be overwritten. hypnodb replaces only files that "
                "it wrote and that are unchanged since. Choose another folder, or move them away."
            )
        # An earlier release's files may vouch for each other, so all are entered before any is replaced.
        paths = {name: self.folder / name for name in names if name not in self._hashes}
        self._hashes |= {name: [file_sha256(path)] for name, path in paths.items() if path.exists()}

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """A path to write to, which becomes the file once it is whole."""
        self.refuse_foreign([name])
        with written_beside(self.folder / name) as draft:
            draft.touch()
            yield draft
            # The receipt comes first and keeps the hash before, so that it holds wherever a kill falls.
            before = [file_sha256(self.folder / name)] if (self.folder / name).exists() else []
            self._hashes[name] = [*before, file_sha256(draft)]
            self._save()

    def remove_others(self, kept: Collection[str] = (), also: Iterable[str] = ()) -> None:
        """Removes our files but for `kept`. `also` names files that the receipt may lack and `recognises` knows."""
        others = [name for name in dict.fromkeys([*self._hashes, *also]) if name not in kept]
        remove_listed(self.folder, [name for name in others if self.is_ours(name)])
        if others:
            self._hashes = {name: hashes for name, hashes in self._hashes.items() if name in kept}
            self._save()

    def _save(self) -> None:
        # Without a receipt the files are still written. The next output then has to recognise them.
        with suppress(OSError):
            if self._hashes:
                with written_beside(self.receipt) as draft:
                    draft.write_text(json.dumps(self._hashes), "utf-8")
            else:
                self.receipt.unlink()


def remove_listed(root: Path, names: Iterable[str]) -> int:
    """Removes files that a record of ours lists, and the folders that this empties. Gives the bytes freed."""
    freed, folders = 0, set[PurePosixPath]()
    for name in names:
        inner = PurePosixPath(name)
        # A record could have been edited to point elsewhere.
        if inner.is_absolute() or ".." in inner.parts or "\\" in name or ":" in name:
            continue
        with suppress(FileNotFoundError, NotADirectoryError):
            size = (root / name).lstat().st_size
            (root / name).unlink()
            freed += size
        folders.update(inner.parents[:-1])
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            (root / folder).rmdir()
    return freed


def remove_scratch(path: Path) -> None:
    """Removes an unfinished file or a folder of work, or anything inside such a folder."""
    if not any(part.startswith(SCRATCH_PREFIX) for part in path.parts):
        raise ValueError(f"{path} is not marked as scratch")
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


@contextmanager
def written_beside(path: Path) -> Iterator[Path]:
    """Gives a path to write to, which takes the place of `path` if the block ends well."""
    with scratch_file(path.parent) as draft:
        yield draft
        draft.replace(path)


@contextmanager
def scratch_file(folder: Path) -> Iterator[Path]:
    """A new path in `folder`, at which nothing is left after the block."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{SCRATCH_PREFIX}{os.urandom(6).hex()}.part"
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)
