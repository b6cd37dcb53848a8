"""XML as nested records with line numbers. Entities are refused, so nothing can expand."""

import re
from collections.abc import Collection
from typing import NamedTuple
from xml.parsers import expat

from stochsched.errors import InputError
from stochsched.formats.text.record import Record
from stochsched.formats.text.source import Source

MAX_DEPTH = 100
# XML forbids these characters even by number, but Primavera writes those that were pasted into it.
_CONTROL = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    r"|&#(?:0*(?:[0-8]|1[124-9]|2\d|3[01])|x0*(?:[0-8bcefBCEF]|1[0-9a-fA-F]));"
)


def parse_xml(source: Source, skipped: Collection[str]) -> Record:
    """A record that holds the root element. Elements named in `skipped` are not kept."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    document = Record(source.name)
    # Most elements hold only text, so a record is made when an element's first child ends.
    records: list[Record | None] = [document]
    lines = [1]
    text: list[str] = []

    def start(tag: str, attributes: object) -> None:
        if len(records) > MAX_DEPTH:
            raise InputError(f"elements nest deeper than the limit of {MAX_DEPTH}.", source.name)
        records.append(None)
        lines.append(parser.CurrentLineNumber + blank_lines)
        text.clear()

    def end(tag: str) -> None:
        name, record = tag.rpartition(":")[2], records.pop()
        lines.pop()
        parent = records[-1]
        if parent is None:
            parent = records[-1] = Record(source.place(lines[-1]))
        if record is None:
            parent.fields[name] = "".join(text).strip()
        elif name not in skipped:
            parent.parts.setdefault(name, []).append(record)

    def doctype(name: str, system: str | None, public: str | None, declares: int) -> None:
        if system or declares:
            cause = "has a DOCTYPE that can define entities, which are not read. Remove it."
            raise InputError(cause, source.name)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text.append
    parser.StartDoctypeDeclHandler = doctype
    whole = source.text
    content = whole.lstrip()
    blank_lines = whole.count("\n", 0, len(whole) - len(content))
    try:
        parser.Parse(_CONTROL.sub(" ", content).encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short: {expat.ErrorString(error.code)}."
        raise InputError(cause, source.place(error.lineno + blank_lines)) from None
    return document


class Extent(NamedTuple):
    """Where an element stands in a text, with its tags. `prefix` is empty or ends in a colon."""

    prefix: str
    name: str
    start: int
    end: int
    children: list["Extent"]


def extents(verbatim: str, *path: str) -> list[Extent]:
    """The elements at the end of a path of names, in a document that `parse_xml` accepts."""
    first, last = verbatim.index("<"), verbatim.rindex(">")
    # With one byte a character, the parser's positions are those of the text.
    plain = _CONTROL.sub(lambda found: " " * len(found[0]), verbatim[first : last + 1])
    parser = expat.ParserCreate("utf-8")
    above: list[tuple[int, list[Extent]]] = [(0, [])]

    def start(tag: str, attributes: object) -> None:
        above.append((first + parser.CurrentByteIndex, []))

    def end(tag: str) -> None:
        begin, children = above.pop()
        if len(above) <= len(path) + 1:
            stop = verbatim.index(">", begin)
            if verbatim[stop - 1] != "/":
                stop = verbatim.index(">", first + parser.CurrentByteIndex)
            prefix, colon, name = tag.rpartition(":")
            above[-1][1].append(Extent(prefix + colon, name, begin, stop + 1, children))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.Parse(re.sub(r"[^\x00-\x7f]", "_", plain).encode(), True)
    found = [Extent("", "", first, last, above[0][1])]
    for name in path:
        found = [child for parent in found for child in parent.children if child.name == name]
    return found
