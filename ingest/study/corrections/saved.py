"""What the warehouse keeps for a study under saved/: corrections and acceptances, and who was erased."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import msgspec

from hypnodb.core.errors import HypnodbError
from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.own_files import remove_listed, written_beside
from hypnodb.core.text_files import decode

# Among a snapshot's other files, this holds `SavedRules.key`.
SAVED = "saved/"
_PART = 10


class Correction(msgspec.Struct, frozen=True, omit_defaults=True):
    """One row, as it was typed."""

    action: str = ""
    subject: str = ""
    night: str = ""
    column: str = ""
    value: str = ""
    channel: str = ""
    start_s: str = ""
    stop_s: str = ""
    reason: str = ""
    by: str = ""
    date: str = ""
    entry: str = ""
    old_value: str = ""

    @property
    def id(self) -> str:
        return fingerprint(self)[:12]


class Acceptance(msgspec.Struct, frozen=True):
    """Of single cases of the audit, by their `case_id`."""

    reason: str
    cases: tuple[str, ...]


class Erasure(msgspec.Struct, frozen=True):
    """Salted hashes of a person's ids, nights, paths and files: enough to know them again, and no more."""

    salt: str
    hashes: frozenset[str] = frozenset()

    def hashed(self, kind: str, text: str) -> str:
        return hashlib.sha256(f"{self.salt}\n{kind}\n{text}".encode()).hexdigest()[:24]

    def has(self, kind: str, text: str | None) -> bool:
        return text is not None and self.hashed(kind, text) in self.hashes


@dataclass(frozen=True)
class SavedRules:
    """A file's name starts with hashes of the study's name and folder, so it holds when either of them changes."""

    root: Path
    study: str
    study_folder: str = ""
    # One that is read with the others to see what becomes of it, and is not saved yet.
    on_trial: Correction | None = None

    def files(self, kind: str) -> list[Path]:
        name, folder = self._owner.split("-")
        return sorted({*self.root.glob(f"{kind}/{name}-*.json"), *self.root.glob(f"{kind}/[!.]*-{folder}-*.json")})

    @property
    def _owner(self) -> str:
        return f"{fingerprint(self.study)[:_PART]}-{fingerprint(self.study_folder)[:_PART]}"

    def save(self, kind: str, name: str, content: object) -> Path:
        """A file each, so that two people can save at once."""
        path = self.root / kind / f"{self._owner}-{name}.json"
        with written_beside(path) as draft:
            draft.write_bytes(msgspec.json.format(msgspec.json.encode(content, order="deterministic")))
        return path

    def remove(self, paths: list[Path]) -> None:
        remove_listed(self.root, [path.relative_to(self.root).as_posix() for path in paths])

    @property
    def key(self) -> str | None:
        """Changes whenever the study has to be read again for their sake."""
        contents = [path.read_bytes() for kind in ("corrections", "erased") for path in self.files(kind)]
        return fingerprint(contents) if contents else None

    def corrections(self) -> dict[Path, Correction | None]:
        """None for one that cannot be read."""
        found: dict[Path, Correction | None] = dict.fromkeys(self.files("corrections"))
        for path in found:
            with suppress(msgspec.DecodeError):
                found[path] = msgspec.json.decode(decode(path.read_bytes()), type=Correction)
        return found

    def acceptances(self) -> dict[Path, Acceptance]:
        """The cases of one that cannot be read stand as findings again."""
        found = {}
        for path in self.files("accepted"):
            with suppress(msgspec.DecodeError, UnicodeError):
                found[path] = msgspec.json.decode(decode(path.read_bytes()), type=Acceptance)
        return found

    def accept(self, acceptance: Acceptance) -> None:
        self.save("accepted", fingerprint(acceptance)[:12], acceptance)

    def withdraw(self, cases: Collection[str]) -> None:
        gone = set(cases)
        for path, acceptance in self.acceptances().items():
            if (left := tuple(case for case in acceptance.cases if case not in gone)) != acceptance.cases:
                if left:
                    self.accept(Acceptance(acceptance.reason, left))
                self.remove([path])

    @cached_property
    def erasures(self) -> list[Erasure]:
        found = []
        for path in self.files("erased"):
            try:
                found.append(msgspec.json.decode(path.read_bytes(), type=Erasure))
            except (msgspec.DecodeError, UnicodeError):
                raise HypnodbError(
                    f"{path} is damaged, so a person who was erased from {self.study} would be read again. "
                    "Put back a copy. Or take their files and rows out of the study, and delete it."
                ) from None
        return found

    def old_values(self) -> dict[str, str]:
        """By each correction's id: what the source said when it was first applied."""
        found: dict[str, str] = {}
        for path in self.files("old_values"):
            with suppress(msgspec.DecodeError, UnicodeError):
                found |= msgspec.json.decode(path.read_bytes(), type=dict[str, str])
        return found

    def keep_old_values(self, values: dict[str, str]) -> None:
        if values != self.old_values():
            kept = self.save("old_values", "all", values) if values else None
            self.remove([path for path in self.files("old_values") if path != kept])

    def forget(self) -> None:
        """For a study that is dropped. Who was erased stays so, should it be built again."""
        self.remove([path for kind in ("corrections", "old_values", "accepted") for path in self.files(kind)])
