"""XML that is safe to read: no DTD, no entities, no network, and only so large and so deep."""

import re
from collections.abc import Callable, Container, Iterator
from typing import Any

from lxml import etree

from wattfall_tables import limits
from wattfall_tables.findings import Refused, printable, quoted

Element = etree._Element
_CHUNK = 32 * limits.KIB
_MOST_HELD = 300_000  # elements at once, which is a batch of some 7,000 payments


def elements(data: bytes, wanted: Container[str]) -> Iterator[Element]:
    """Each wanted element once it is whole, with tags free of namespaces. It is dropped after use, to save memory."""
    return _whole(data, lambda element, _: element.tag in wanted)


def children(data: bytes) -> Iterator[Element]:
    """Like `elements`, for each element that is directly within the root."""
    return _whole(data, lambda _, depth: depth == 1)


def _whole(data: bytes, is_wanted: Callable[[Element, int], bool]) -> Iterator[Element]:
    held, before = 0, list[int]()  # how many were held before each open element
    for event, element in _events(data):
        if event == "start":
            if not before and element.getroottree().docinfo.doctype:
                raise Refused("has a DOCTYPE, which can pull in other files; it is not read", 1)
            before.append(held)
            held += 1
            if len(before) > limits.NESTING:
                raise Refused(f"nests deeper than {limits.NESTING} elements", element.sourceline, code="too_large")
            if held > _MOST_HELD:
                raise Refused(
                    f"has more than {_MOST_HELD:,} elements in one entry", element.sourceline, code="too_large"
                )
            _drop_namespace(element)
            continue
        outside = before.pop()
        if is_wanted(element, len(before)) and (parent := element.getparent()) is not None:
            yield element
            element.clear()
            parent.remove(element)
            held = outside


def _drop_namespace(element: Element) -> None:
    written = str(element.tag).rpartition("}")[2]
    try:
        element.tag = written.rpartition(":")[2]
    except ValueError:  # the parser lets a faulty prefix pass until the file's end
        raise Refused(f"has a faulty tag, {quoted(written)}; ask for it again", element.sourceline) from None


def _events(data: bytes) -> Iterator[tuple[str, Any]]:
    """lxml's start and end events. Those before a syntax error are given first, since they may show its cause."""
    parser = etree.XMLPullParser(
        ("start", "end"),
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        for start in range(0, len(data), _CHUNK):
            parser.feed(data[start : start + _CHUNK])
            yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except etree.XMLSyntaxError as error:
        yield from parser.read_events()
        cause = printable(re.sub(r", line \d+, column \d+.*", "", error.msg))[:120]
        raise Refused(f"is cut short or is not well-formed XML ({cause}); ask for it again", error.lineno) from None


def text_at(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next((text for path in paths if (text := (element.findtext(path) or "").strip())), "")
