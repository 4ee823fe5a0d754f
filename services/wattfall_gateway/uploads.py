"""Reads uploaded files as a market folder's are read."""

import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import OperatorDescribed
from wattfall_core.problems import Problem
from wattfall_gateway.errors import bad
from wattfall_tables.findings import Findings
from wattfall_tables.reading import Gatherer

_UNSAFE = re.compile(r'[<>:"|?*]')
_MOST_NAME_BYTES = 200


def read_uploads(
    files: Sequence[tuple[str, bytes]],
    origin: str,
    warnings: list[Problem] | None = None,
    operator: OperatorDescribed | None = None,
) -> list[Input]:
    """Each input's source is `origin` and its file's name. Raises only BadInput."""
    findings, saved = Findings(cautions=warnings), dict[str, Path]()

    def locate(_: Path, written: str) -> tuple[Path, str]:
        """An auction's results must be another of the files, and never one of the server's own."""
        if (name := _last_part(written)) not in saved:
            raise ValueError("is not among the files; upload it together with this table")
        return saved[name], f"{origin}{name}"

    gatherer = Gatherer(findings, locate, settings=[operator] if operator else [])
    with TemporaryDirectory() as scratch:
        saved |= {path.name: path for path in sorted(_saved(Path(scratch), *it) for it in files)}
        for name, path in saved.items():
            gatherer.read(path, f"{origin}{name}")
        inputs = gatherer.inputs()
    findings.raise_any()
    if not inputs:
        raise bad("files", "hold no rows of any table")
    return inputs


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1].strip()


def _saved(folder: Path, given: str, content: bytes) -> Path:
    name = _last_part(given)
    if not name.strip(".") or _UNSAFE.search(name) or not name.isprintable() or len(name.encode()) > _MOST_NAME_BYTES:
        raise bad("files", f"{given!r} is not a plain file name")
    if name.lower().endswith(".toml"):
        raise bad(name, "holds rules, which only `wattfall run` takes")
    if (path := folder / name).exists():
        raise bad(name, "is the name of two of the files")
    path.write_bytes(content)
    return path
