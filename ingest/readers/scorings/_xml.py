"""XML, read without entities."""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from hypnodb.ingest.readers.identity import Identity
from hypnodb.ingest.readers.records import UnreadableFile
from hypnodb.ingest.readers.source import Source
from hypnodb.ingest.tables.cells import number_in


def has_root(source: Source, name: str) -> bool:
    text = source.head_text.lstrip()
    return text.startswith("<") and bool(re.search(rf"<(\w+:)?{name}[\s>/]", text))


def parse_xml(source: Source) -> Element:
    """Tags lose their namespace."""
    try:
        # Given text, the parser passes over the declared encoding, which is often not the one that was saved.
        root = ElementTree.fromstring(source.text().lstrip())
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
    text = text_in(element, name)
    if (seconds := number_in(text.removesuffix("s").strip())) is None and re.match(r"[\d.,]+ ?[^\W\d]", text):
        raise UnreadableFile(f'it gives a {name.rpartition("/")[2]} as "{text[:20]}", not in seconds')
    return seconds


def desaturation_in(element: Element, before: str, lowest: str) -> float | None:
    """The depth of a desaturation, from the two values of SpO2 that the element gives."""
    high, low = (number_in(text_in(element, name)) for name in (before, lowest))
    return round(high - low, 3) if high and low else None


def epoch_length_in(root: Element) -> float | None:
    epoch_s = seconds_in(root, "EpochLength")
    if epoch_s and not 1 <= epoch_s <= 300:
        raise UnreadableFile(f"its EpochLength is {epoch_s:g} s")
    return epoch_s or None


def unused_tags(root: Element, used: set[str]) -> list[str]:
    tags = dict.fromkeys(one.tag for one in root.iter() if one.tag not in used and one.text and one.text.strip())
    return [f'the element "{tag[:40]}"' for tag in tags]


def identity_in(source: Source) -> Identity:
    def values(tags: str) -> str:
        patient = re.search(r"(?s)<Patient(?:Info\w*)?[\s>].*?(?:</Patient(?:Info\w*)?>|\Z)", source.head_text)
        return " ".join(re.findall(rf"<(?:{tags})(?: [^>]*)?>([^<]*)", patient[0] if patient else ""))

    names, birth = values("(?:First|Middle|Last)?Name"), values("BirthDate|DateOfBirth")
    return Identity(html.unescape(names), birth, values("(?:Patient)?I[Dd]"))


def elements_with_start(root: Element, tag: str) -> Iterator[tuple[Element, float]]:
    """Each such element with its `Start`."""
    for number, element in enumerate(root.iter(tag), 1):
        if (onset_s := seconds_in(element, "Start")) is None:
            raise UnreadableFile(f"its {tag} number {number:,} has no Start in seconds")
        yield element, onset_s
