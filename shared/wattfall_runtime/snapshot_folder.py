"""Keeps snapshots in a folder: for each service the newest, and fewer and fewer of earlier days.

`SERVICE.TURN.snapshot` holds a head, then a label with the header, and last that label's checksum and length.
`SERVICE.NAME.history` is a history, which is mapped into memory and so read only where it is used. Nothing is synced,
since a torn file fails its checksum. A file may be deleted at any time, also while it is in use.
"""

import json
import logging
import mmap
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from xxhash import xxh3_128

from wattfall_core.service import Service
from wattfall_runtime.snapshots import Header, History, Place, Snapshot, check, read_pieces, unpacked

log = logging.getLogger(__name__)
_FOOTER = struct.Struct("<16sI")


class _Label(NamedTuple):
    header: Header
    history: str


class SnapshotFolder:
    """No fault of it stops the books."""

    def __init__(self, path: Path, keeps_earlier: bool = True) -> None:
        self._path, self._keeps_earlier = path, keeps_earlier
        self._histories: dict[str, History] = {}  # by service: that of the snapshot last loaded or saved

    def headers(self, service: str) -> Iterator[Header]:
        """Those of the service's snapshots, the newest first."""
        return (label.header for it in self._files(service) if (label := _label_of(it)))

    def load(self, header: Header) -> Service | None:
        """None if the snapshot is damaged or gone."""
        try:
            return self._read(header)
        except Exception as error:
            log.info("passing over a snapshot", extra={"of": header.service, "turn": header.turn, "reason": str(error)})
            return None

    def _read(self, header: Header) -> Service:
        path = self._file(header)
        if not (label := _label_of(path)):
            raise ValueError("it is gone")
        with ExitStack() as stack:
            head = stack.enter_context(path.open("rb"))
            file = stack.enter_context(self._history_file(header.service, label.history).open("rb"))
            size = os.fstat(file.fileno()).st_size
            mapped = memoryview(mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ) if size else b"")

            def block_at(digest: str, place: Place) -> memoryview:
                check(read_pieces(file, place), digest)  # not through the map, which would bring it all into memory
                return mapped[place[0] : sum(place)]

            service, places = unpacked(header, head, block_at)
        self._histories[header.service] = History(label.history, size, places)
        return service

    def save(self, snapshot: Snapshot) -> None:
        try:
            self._path.mkdir(exist_ok=True)
            with suppress(Timeout), FileLock(self._path / f"{snapshot.header.service}.lock", blocking=False):
                self._write(snapshot)  # unless a twin is at it
                self._prune(snapshot.header)
        except OSError as error:
            log.warning("%s cannot be written, so the next start will take longer: %s", self._path, error)

    def _write(self, snapshot: Snapshot) -> None:
        header = snapshot.header
        history, pieces = snapshot.added_to(self._history_on_disk(header.service))
        label = json.dumps({"header": header._asdict(), "history": history.name}).encode()
        draft, history_file = self._path / f"{header.service}.partial", self._history_file(header.service, history.name)
        is_new = not history_file.exists()
        try:
            with history_file.open("ab") as file:
                file.writelines(pieces)
            with draft.open("wb") as file:
                file.writelines([*snapshot.head(history), label, _FOOTER.pack(xxh3_128(label).digest(), len(label))])
            draft.replace(self._file(header))
        except OSError:  # if the disk is full, the journal needs the room that this has taken
            if is_new:
                history_file.unlink(missing_ok=True)
            else:
                os.truncate(history_file, history.size - sum(map(len, pieces)))
            raise
        finally:
            draft.unlink(missing_ok=True)
        self._histories[header.service] = history

    def _history_on_disk(self, service: str) -> History | None:
        """The history to add to, if it is still there. A twin or a torn write may have made it longer."""
        with suppress(KeyError, FileNotFoundError):
            history = self._histories.pop(service)
            if (size := self._history_file(service, history.name).stat().st_size) >= history.size:
                return history._replace(size=size)
        return None

    def _prune(self, newest: Header) -> None:
        """Delete what this code cannot use, what is ahead of the books, and all but a few of the rest."""
        labels = {it: _label_of(it) for it in self._files(newest.service)}
        usable = {
            path: label
            for path, label in labels.items()
            if label and label.header.turn <= newest.turn and label.header.is_like(newest)
        }
        last_of_day = {label.header.day: path for path, label in reversed(usable.items()) if label.header.day}
        by_age = {_age_class(day, newest.day): path for day, path in reversed(last_of_day.items())}
        kept = {self._file(newest), *(by_age.values() if self._keeps_earlier else ())}
        histories = {self._history_file(newest.service, usable[it].history) for it in kept & usable.keys()}
        for path in {*labels, *self._path.glob(f"{newest.service}.*.history")} - kept - histories:
            with suppress(OSError):  # Windows deletes no file that is open or mapped, so it goes at a later save
                path.unlink()

    def _files(self, service: str) -> list[Path]:
        with suppress(OSError):
            return sorted(self._path.glob(f"{service}.*.snapshot"), reverse=True)
        return []

    def _file(self, header: Header) -> Path:
        return self._path / f"{header.service}.{header.turn:012d}.snapshot"

    def _history_file(self, service: str, name: str) -> Path:
        return self._path / f"{service}.{name}.history"


def _age_class(day: str, today: str) -> int:
    """0 for today, 1 for yesterday, and then one more for each fourfold age. The oldest of each class is kept."""
    return (date.fromisoformat(today) - date.fromisoformat(day)).days.bit_length() // 2 + (day != today)


def _label_of(path: Path) -> _Label | None:
    try:
        with path.open("rb") as file:
            end = file.seek(-_FOOTER.size, os.SEEK_END)
            digest, length = _FOOTER.unpack(file.read())
            file.seek(end - length)
            check([text := file.read(length)], digest.hex())
        fields: dict[str, Any] = json.loads(text)
        return _Label(Header.of(fields["header"]), fields["history"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        log.info("passing over a snapshot", extra={"file": path.name, "reason": str(error)})
        return None
