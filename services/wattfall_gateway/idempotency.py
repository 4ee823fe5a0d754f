"""A write with an Idempotency-Key is done once, and its answer is given again to a retry."""

import json
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime
from hashlib import sha256
from typing import Annotated, Any, NamedTuple

from fastapi import Header, Response
from fastapi.encoders import jsonable_encoder
from fastapi.responses import JSONResponse

from wattfall_core.problems import BadInput
from wattfall_core.timetable import next_job
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call

Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", min_length=1, max_length=255, description="Makes a retry safe for a week."),
]
_SECONDS_KEPT = 7 * 24 * 3600


class Attempt(NamedTuple):
    """The ids and times that a write uses.

    A retry of one that was cut short gets the same, and so makes the same inputs.
    """

    request_id: str
    origin: str  # what its inputs' sources start with: who sent it, and in which request
    now: datetime
    next_job: datetime
    nonce: str  # tells it from an attempt with the same key that was refused

    def unprefixed(self, file: str) -> str:
        return file.removeprefix(self.origin).removeprefix(f"{self.nonce}/")


async def run_idempotently(
    call: Call, key: str | None, content: bytes, write: Callable[[Attempt], Awaitable[Any]], dry_run: bool = False
) -> Response:
    """Call `write` and remember its answer under the key, or give the answer that is remembered.

    A request that is refused, or is a dry run, leaves its key unused. All other writes wait for `write`, so it must
    not queue for a pool of threads.
    """
    gateway, key_values = call.gateway, call.gateway.backend.key_values
    request_id = sha256(json.dumps([call.who.name, key or secrets.token_hex()]).encode()).hexdigest()[:16]
    name, digest = f"answer:{request_id}", sha256(json.dumps(call.scope["path"]).encode() + content).hexdigest()
    async with gateway.writing.taken_by(call.who):
        times = [it.isoformat() for it in (gateway.now(), next_job(gateway.market())[0])]
        kept: dict[str, Any] = {"digest": digest, "times": times, "nonce": secrets.token_hex(4)}
        is_kept, is_first = key and not dry_run, True
        if is_kept and not (is_first := await key_values.set(name, json.dumps(kept), _SECONDS_KEPT, if_new=True)):
            kept = json.loads(await key_values.get(name) or json.dumps(kept))
            if kept["digest"] != digest:
                raise bad(
                    "Idempotency-Key", "was already used for another request; use a new key for each", code="id_reused"
                )
            if "answer" in kept:
                return JSONResponse(kept["answer"], headers={"Idempotent-Replayed": "true"})
        now, then = map(datetime.fromisoformat, kept["times"])
        attempt = Attempt(request_id, f"api:{call.who.name}:{request_id}/", now, then, kept["nonce"])
        try:
            kept["answer"] = jsonable_encoder(await write(attempt))
        except (BadInput, Refusal) as error:
            if is_kept and is_first and getattr(error, "status_code", 422) < 500:
                await key_values.delete(name)
            if isinstance(error, BadInput):
                error.problems = [replace(it, file=attempt.unprefixed(it.file)) for it in error.problems]
            raise
        if is_kept:
            await key_values.set(name, json.dumps(kept), _SECONDS_KEPT)
    # The header tells the dashboard to read its panels again.
    return JSONResponse(kept["answer"], headers={} if dry_run else {"Wattfall-Written": "true"})
