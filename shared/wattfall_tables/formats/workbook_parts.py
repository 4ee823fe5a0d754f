"""The XML inside a workbook, streamed with entities off. The fast reader has no limits, so this goes before it."""

from array import array
from collections.abc import Iterator
from posixpath import join, normpath
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile, ZipInfo

from wattfall_tables import limits
from wattfall_tables.findings import UnreadableError, printable
from wattfall_tables.formats.archives import CHUNK, unpack

_BOOK, _LINKS, _STRINGS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/sharedstrings.xml"


class Walk:
    """Goes through one part. A subclass is told of elements by their names without a prefix."""

    def __init__(self, name: str) -> None:
        self.name, self._depth = name, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def text(self, text: str) -> None: ...

    def through(self, archive: ZipFile, part: ZipInfo) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.text, self._doctype
        for chunk in chunks_of(archive, part, self.name):
            parser.Parse(chunk)
        parser.Parse(b"", True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise UnreadableError(
                self.name, f"has XML nested more than {limits.NESTING} deep; save it again", code="too_large"
            )
        self.start(tag.rpartition(":")[2], attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.end(tag.rpartition(":")[2])

    def _doctype(self, *_: object) -> None:
        raise UnreadableError(self.name, "declares a DOCTYPE or XML entities, which are never read; save it again")


def chunks_of(archive: ZipFile, part: ZipInfo, name: str) -> Iterator[bytes]:
    for chunk in unpack(archive, part):
        if len(chunk) == CHUNK and b"<" not in chunk:
            raise UnreadableError(
                name, f"has a cell of more than {limits.LINE_LENGTH:,} characters; shorten it", code="too_large"
            )
        yield chunk


class Parts:
    """Checks all but the sheets, and finds those."""

    def __init__(self, archive: ZipFile, name: str) -> None:
        members = {it.filename.lower().replace("\\", "/"): it for it in archive.infolist()}
        links, book, strings = _Listing(name, "Relationship"), _Listing(name, "sheet"), _Strings(name)
        walks = {_LINKS: links, _BOOK: book, _STRINGS: strings, "xl/styles.xml": Walk(name), "_rels/.rels": Walk(name)}
        for path, walk in walks.items():
            if path in members and members[path].file_size > limits.WORKBOOK_PART_BYTES:
                size = limits.in_words(limits.WORKBOOK_PART_BYTES)
                raise UnreadableError(
                    name, f"has more than {size} of shared text or styles; save its tables as CSV", code="too_large"
                )
            if path in members:
                walk.through(archive, members[path])
        targets = {it.get("Id"): normpath(join("/xl", it.get("Target", "")))[1:].lower() for it in links.found}
        paths = [(it.get("name", ""), targets[it[key]]) for it in book.found for key in it if key.endswith(":id")]
        if len(members) < len(archive.infolist()) or any(len(set(it)) < len(paths) for it in zip(*paths, strict=True)):
            raise BadZipFile("two of its parts have one name")  # so the one that is checked may not be the one read
        self.sheets = [
            (title, f"{name}[{printable(title)}]", members[path]) for title, path in paths if "chartsheets/" not in path
        ]
        self.string_lengths = strings.lengths


class _Listing(Walk):
    def __init__(self, name: str, tag: str) -> None:
        super().__init__(name)
        self._tag = tag
        self.found: list[dict[str, str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == self._tag:
            self.found.append(attributes)
            if len(self.found) > limits.MEMBERS:
                raise UnreadableError(
                    self.name, f"has more than {limits.MEMBERS:,} sheets or links; split it", code="too_large"
                )


class _Strings(Walk):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.lengths = array("I")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "si":
            self.lengths.append(0)
        # The fast reader sets aside room for as many as the part claims.
        claimed = int(attributes.get("uniqueCount", 0)) if tag == "sst" else len(self.lengths)
        if claimed > limits.SHARED_STRINGS:
            cause = f"has more than {limits.SHARED_STRINGS:,} different texts; save its tables as CSV"
            raise UnreadableError(self.name, cause, code="too_large")

    def text(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)
