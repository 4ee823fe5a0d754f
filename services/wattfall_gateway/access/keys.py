"""API keys. A file holds their hashes, so they outlive Redis, and a copy of the file lets nobody in."""

import logging
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, TypeAdapter

from wattfall_core.problems import BadInput, Problem
from wattfall_gateway.access.roles import Principal

log = logging.getLogger(__name__)
FILE = "keys.json"
PREFIX = "wf_"
_ONE_RUN = "run-"  # starts the id of a key that is in no file


class Key(BaseModel):
    """One API key as the file keeps it."""

    key_id: str
    name: str
    roles: tuple[str, ...]
    counter_party: str
    sha256: str  # a token is 256 random bits, so a slow hash would add nothing
    created: str
    revoked: str = ""

    def principal(self) -> Principal:
        return Principal(self.name, self.roles, self.counter_party, self.key_id)


_KEYS = TypeAdapter(list[Key])


def digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()


def mint(name: str, roles: Sequence[str], counter_party: str = "") -> tuple[Key, str]:
    """Make a key, and the token that only its holder keeps."""
    key_id = secrets.token_hex(4)
    token = f"{PREFIX}{key_id}_{secrets.token_urlsafe(32)}"
    fields = {"key_id": key_id, "name": name, "counter_party": counter_party, "sha256": digest(token)}
    key = Key(**fields, roles=tuple(dict.fromkeys(roles)), created=_now())
    try:
        key.principal()
    except ValueError as error:
        raise BadInput([Problem(f"key {name!r}", str(error), code="bad_argument")]) from None
    return key, token


def read_keys(path: Path) -> list[Key]:
    try:
        keys = _KEYS.validate_json(path.read_bytes())
        for key in keys:
            key.principal()
    except FileNotFoundError:
        return []
    except ValueError:
        raise BadInput(
            [Problem(str(path), "is not a file of keys as `wattfall keys add` writes", code="unreadable_file")]
        ) from None
    return keys


def add_key(path: Path, name: str, roles: Sequence[str], counter_party: str = "") -> tuple[Key, str]:
    key, token = mint(name, roles, counter_party)
    with _editing(path) as keys:
        keys.append(key)
    return key, token


def revoke_keys(path: Path, id_or_name: str) -> list[Key]:
    with _editing(path) as keys:
        if not (named := [it for it in keys if id_or_name in (it.key_id, it.name)]):
            raise BadInput(
                [Problem(id_or_name, "no key has this id or name; see `wattfall keys list`", code="unknown_name")]
            )
        for key in named:
            key.revoked = key.revoked or _now()
    return named


@contextmanager
def _editing(path: Path) -> Iterator[list[Key]]:
    """The file's keys to change, under a lock. A reader sees the old file or the new, never half of one."""
    with FileLock(f"{path}.lock"):
        yield (keys := read_keys(path))
        draft = path.with_name(f"{path.name}.new")
        with draft.open("wb") as file:
            file.write(_KEYS.dump_json(keys, indent=2) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def is_for_one_run(principal: Principal) -> bool:
    """Whether the caller's key ends with the process that made it."""
    return principal.key_id.startswith(_ONE_RUN)


class KeyRing:
    """The keys in force. The file is read again when it changes, so a revocation acts at the next request."""

    def __init__(self, path: Path | None, for_this_run: Sequence[Key] = ()) -> None:
        self._path = path
        self._for_this_run = [it.model_copy(update={"key_id": _ONE_RUN + it.key_id}) for it in for_this_run]
        self._seen = self._state()
        self._hold(read_keys(path) if path else ())

    def authenticate(self, token: str) -> Principal | None:
        self._refresh()
        return self._by_digest.get(digest(token))

    def is_active(self, principal: Principal) -> bool:
        self._refresh()
        return self._by_id.get(principal.key_id) == principal

    def _hold(self, keys: Sequence[Key]) -> None:
        self._by_digest = {it.sha256: it.principal() for it in (*keys, *self._for_this_run) if not it.revoked}
        self._by_id = {it.key_id: it for it in self._by_digest.values()}

    def _state(self) -> tuple[int, ...]:
        try:
            stat = self._path.stat() if self._path else None
        except OSError:
            return ()
        return (stat.st_ino, stat.st_size, stat.st_ctime_ns, stat.st_mtime_ns) if stat else ()

    def _refresh(self) -> None:
        if self._path and (state := self._state()) != self._seen:
            try:
                self._hold(read_keys(self._path))
            except (BadInput, OSError) as error:
                log.error("no key of the file is accepted until it can be read: %s", error)
                self._hold(())
            self._seen = state
