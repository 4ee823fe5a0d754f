"""How `wattfall release` hands its inputs to the `wattfall serve` that holds the store: as files in the store.

Whoever may write there could release with the server stopped, so it needs no token. Sending an input twice is harmless.
"""

import json
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from uuid import uuid4

from wattfall_core.events.base import decode, encode
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, BrokenJournal, Problem

FOLDER = "spool"


class Spooled:
    """One request, and its answer."""

    def __init__(self, store: Path, name: str = "") -> None:
        self._request = store / FOLDER / f"{name or uuid4().hex}.request"
        self._answer = self._request.with_suffix(".answer")

    def is_taken(self, inputs: Sequence[Input]) -> bool:
        """Offer the inputs, and say whether a server has recorded them yet. Raises BadInput if it refused them."""
        is_offered = self._request.exists()  # looked at first, since the server answers before it removes the request
        if self._answer.exists():
            if problems := json.loads(self._answer.read_bytes()):
                raise BadInput(Problem(**it) for it in problems)
            return True
        if not is_offered and self._request.parent.is_dir():
            _write(self._request, b"\n".join(map(encode, inputs)))
        return False

    def withdraw(self) -> None:
        self._request.unlink(missing_ok=True)
        self._answer.unlink(missing_ok=True)

    def inputs(self) -> list[Input]:
        """For the server. Raises BadInput."""
        try:
            events = [decode(line) for line in self._request.read_bytes().splitlines()]
        except (OSError, ValueError, BrokenJournal) as error:
            raise BadInput([Problem(str(self._request), f"cannot be read: {error}")]) from None
        inputs: list[Input] = [it for it in events if isinstance(it, ReleaseRequested | ReleaseWritten)]
        if len(inputs) < len(events):
            raise BadInput([Problem(str(self._request), "holds something other than a release")])
        return inputs

    def answer(self, problems: Sequence[Problem] = ()) -> None:
        _write(self._answer, json.dumps([asdict(it) for it in problems]).encode())
        self._request.unlink(missing_ok=True)


def open_spool(store: Path) -> None:
    """What a command left there when it was killed must not be released days later. One that lives offers it again."""
    close_spool(store)
    (store / FOLDER).mkdir(exist_ok=True)


def close_spool(store: Path) -> None:
    shutil.rmtree(store / FOLDER, ignore_errors=True)


def spooled(store: Path) -> Iterator[Spooled]:
    return (Spooled(store, it.stem) for it in sorted((store / FOLDER).glob("*.request")))


def _write(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.partial")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except FileNotFoundError:  # the server has stopped, and taken the folder away
        pass
