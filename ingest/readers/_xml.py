"""XML, read without entities."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from hypnodb.ingest.records import UnreadableFile
from hypnodb.ingest.source import Source
from hypnodb.ingest.tables.cells import number_in


def has_root(source: Source, name: str) -> bool:
    text = source.head_text.lstrip()
    return text.startswith("<") and bool(re.search(rf"<(\w+:)?{name}[\s>/]", text))


def parse_xml(source: Source) -> Element:
    """Tags lose their namespace."""
    # The text is decoded already, and the declared encoding is often not the one that was saved.
    text = re.sub(r"^<\?xml[^>]*\?>", "", source.text().lstrip())
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise UnreadableFile("it declares XML entities, which are not read") from None
    except ParseError as error:
        raise UnreadableFile(f"its XML is broken or cut short at line {error.position[0]}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_in(element: Element, name: str) -> str:
    return (element.get(name) or element.findtext(name) or "").strip()


def seconds_in(element: Element, name: str) -> float | None:
    return number_in(text_in(element, name))


def timed(root: Element, tag: str) -> Iterator[tuple[Element, float]]:
    """Each such element with its `Start`."""
    for number, element in enumerate(root.iter(tag), 1):
        if (onset_s := seconds_in(element, "Start")) is None:
            raise UnreadableFile(f"its {tag} number {number:,} has no Start in seconds")
        yield element, onset_s
