"""The folder that payment files go to. A file is whole and on disk, under a hidden name, before it takes its own."""

import os
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from wattfall_core.problems import BadInput, Problem


class Outbox:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def path(self, message_id: str) -> Path:
        return self._folder / f"{message_id}.xml"

    def prepare(self, message_id: str) -> None:
        """Fail now, and not once the release is recorded."""
        self._check(message_id, None)
        self._hidden(message_id, self.stage(message_id, b"")).unlink()

    def stage(self, message_id: str, data: bytes) -> str:
        """Write a hidden copy, and give its id."""
        self._check(message_id, data)
        copy_id = uuid4().hex
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._hidden(message_id, copy_id).open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            self._sync()
        except OSError as error:
            raise OSError(f"{self._folder}: cannot be written to ({error.strerror})") from None
        return copy_id

    def deliver(self, message_id: str, copy_id: str) -> bool:
        """Give that copy the real name. False if it has had it already."""
        try:
            self._hidden(message_id, copy_id).replace(self.path(message_id))
        except FileNotFoundError:
            return False
        self._sync()
        return True

    def staged(self) -> list[tuple[str, str]]:
        """The message id and the copy's id of each hidden copy."""
        names = sorted(it.name.split(".") for it in self._folder.glob(".WF*.*.part"))
        return [(name[1], name[2]) for name in names]

    def discard(self, message_id: str, copy_id: str) -> None:
        self._hidden(message_id, copy_id).unlink(missing_ok=True)

    def _hidden(self, message_id: str, copy_id: str) -> Path:
        return self._folder / f".{message_id}.{copy_id}.part"

    def _check(self, message_id: str, data: bytes | None) -> None:
        if (path := self.path(message_id)).exists() and path.read_bytes() != data:
            cause = (
                "is there already, and these books did not release it. If they were restored or played afresh, "
                "first add the bank's reports of what it paid, and then move the file away"
            )
            raise BadInput([Problem(str(path), cause)])

    def _sync(self) -> None:
        with suppress(OSError):  # not every system can sync a folder
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
