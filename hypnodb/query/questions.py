"""The worked questions that docs/queries.md explains and the app offers."""

from dataclasses import dataclass
from itertools import takewhile

from hypnodb.core.modules import folder_of


@dataclass(frozen=True)
class Question:
    name: str
    title: str
    about: str
    sql: str


def questions() -> list[Question]:
    """Each is a file in data/questions/. Its opening comment has the title, and then what is to be said of it."""
    found = []
    for path in sorted((folder_of("hypnodb.data") / "questions").glob("*.sql")):
        lines = path.read_text("utf-8").splitlines()
        title, *about = (line[2:].strip() for line in takewhile(lambda line: line.startswith("--"), lines))
        found.append(Question(path.stem, title, " ".join(about), "\n".join(lines[1 + len(about) :]).strip()))
    return found
