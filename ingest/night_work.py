"""The unit of work: one measure of one night, kept under a key of its own inputs, settings and method."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

import msgspec

from hypnodb.core.findings import Finding
from hypnodb.ingest.executors import WorkerDied
from hypnodb.ingest.lake import Lake, cache_key, night_folder
from hypnodb.ingest.lake_tables import Output, write_tables
from hypnodb.ingest.records import UnreadableFile


class MeasureFailed(UnreadableFile):
    """The fault is in a plug-in, not in the night."""

    def __init__(self, cause: str, fix: str = "Mend it; hypnodb.read_signal gives the night to try it on.") -> None:
        super().__init__(cause, fix)


class Key(msgspec.Struct, frozen=True, array_like=True):
    inputs: str
    settings: str
    method: str


class Result(msgspec.Struct):
    key: Key | None = None
    # A table's name, and its file within the lake.
    files: dict[str, str] = {}
    findings: list[Finding] = []

    @property
    def has_failed(self) -> bool:
        return self.key is None


@dataclass
class NightWork:
    """A night's results by measure, and the measures that it still needs. They share one entry of the cache."""

    lake: Lake
    night_id: str
    family: str
    results: dict[str, Result] = field(default_factory=dict)
    due: dict[str, Key] = field(default_factory=dict)

    @property
    def cache_key(self) -> str:
        return cache_key(self.night_id.partition("/")[0], self.family, self.night_id)

    def plan(self, keys: Mapping[str, Key], reasons: Counter[tuple[str, str]], missing: Collection[str] = ()) -> None:
        """Recalls what it can. `reasons` counts the nights on which each measure is due, by why.

        The `missing` measures cannot run. A result of theirs stands while its inputs and settings do.
        """
        known = self.lake.recall(self.cache_key, dict[str, Result]) or {}
        for measure, key in keys.items():
            if measure in missing:
                stored = known.get(measure, Result())
                if stored.key and not self._reason_to_run(stored, Key(key.inputs, key.settings, stored.key.method)):
                    self.results[measure] = stored
            elif reason := self._reason_to_run(known.get(measure), key):
                self.due[measure] = key
                reasons[measure, reason] += 1
            else:
                self.results[measure] = known[measure]

    def _reason_to_run(self, known: Result | None, key: Key) -> str | None:
        if known is None or known.key is None:
            return "a full refresh was asked for" if self.lake.is_refreshing else "no result was stored"
        for part, words in (("inputs", "the inputs"), ("settings", "a setting"), ("method", "the method")):
            if getattr(known.key, part) != getattr(key, part):
                return f"{words} changed"
        return None if self.lake.holds(known.files.values()) else "a stored result was missing or damaged"

    def run(self, measure: str, outputs: Callable[[], Iterable[Output]]) -> None:
        """In a worker. Whatever the night holds, the outcome is a result or a finding."""
        try:
            findings: list[Finding] = []
            files = write_tables(self.lake, outputs(), lambda table: night_folder(table, self.night_id), findings)
            self.results[measure] = Result(self.due[measure], files, findings)
            self.lake.remember(self.cache_key, self.results)
        except MeasureFailed as problem:
            self.results[measure] = Result(findings=[Finding.of("measure_failed", f"{problem.cause}.", problem.fix)])
        except UnreadableFile as problem:
            self.results[measure] = failure(problem.cause, problem.fix)
        except MemoryError:
            self.results[measure] = failure("there was not enough memory", "Build again with fewer --jobs.")
        except OSError:
            # A full disk or a lost drive is the build's problem, not this night's.
            raise
        except Exception as error:
            cause = f"the step {measure} failed ({type(error).__name__}: {error})"
            fix = "Check that other programs open the file. If so, please report this."
            self.results[measure] = failure(cause, fix)

    def take(self, outcome: dict[str, Result] | WorkerDied) -> None:
        """What the worker sent back."""
        died = failure("the process that worked on it died", "Build again, with fewer --jobs if memory is short.")
        self.results |= dict.fromkeys(self.due, died) if isinstance(outcome, WorkerDied) else outcome


def failure(cause: str, fix: str) -> Result:
    message = f"its signals were not all analysed, as {cause}."
    return Result(findings=[Finding.of("signals_not_analysed", message, fix)])


def files_by_table(works: Iterable[NightWork]) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    for work in works:
        for _, result in sorted(work.results.items()):
            for table, name in result.files.items():
                files.setdefault(table, []).append(name)
    return files
