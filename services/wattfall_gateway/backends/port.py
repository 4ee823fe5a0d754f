"""What the API needs of a back end."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from pydantic import Field

from wattfall_core.events.bank import Restore
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import received_at
from wattfall_core.events.inputs.cash import InvoiceSubmitted
from wattfall_core.market import Market
from wattfall_core.problems import Problem
from wattfall_core.service import Opener
from wattfall_gateway.backends.bank_days import BankDay, bank_days
from wattfall_gateway.backends.key_value import KeyValueStore
from wattfall_gateway.errors import Warned, faults, not_open
from wattfall_intake.service import Intake
from wattfall_payments.releases.sending import ReleaseBackend
from wattfall_runtime.ports import Journal, StatusStore
from wattfall_runtime.requests import Request
from wattfall_tables.table import Table

if TYPE_CHECKING:
    from wattfall_gateway.updates import Updates
    from wattfall_runtime.kafka.dead_letters import Letter
    from wattfall_runtime.kafka.settings import Settings

T = TypeVar("T")


class Outcome(Warned):
    """Counts of inputs. A day's prices or load are one input, however many rows give them."""

    taken: int = Field(description="New, and in effect")
    repeated: int = Field(description="Known already, with the same content")
    waiting: int = Field(description="New, and held for their time or for the rest of their cycle")
    bank_days: list[BankDay] = Field([], description="What is new in the bank's reports. Left out if nothing is")

    def body(self, origin: str = "") -> dict[str, Any]:
        body = super().body(origin)
        del body["bank_days"]
        return body | (self.model_dump(mode="json", include={"bank_days"}) if self.bank_days else {})


class LatestTurn(NamedTuple):
    """The journal's last turn, and a copy of the market as of then."""

    turn: int
    market: Market


class Backend(ReleaseBackend, Protocol):
    """A store or a cluster, as the routes see it."""

    @property
    def key_values(self) -> KeyValueStore: ...

    @property
    def books(self) -> "Path | Settings":
        """The store's folder or the cluster's settings, from which another process can open the books."""

    @property
    def latest(self) -> LatestTurn | None:
        """None until the journal has been read."""

    def running(self, updates: "Updates") -> AbstractAsyncContextManager[None]:
        """A context in which the back end works, and tells `updates` of each changed document."""

    async def document(self, collection: str, key: str) -> bytes | None:
        """A body's JSON, unparsed. It is quick enough for the server's loop."""

    async def check_complete(self) -> None:
        """Raises Refusal while documents may be missing."""

    async def progress(self) -> tuple[list[dict[str, str | int]], str]:
        """How far each service's documents reach, and any other reason to doubt that they are current."""

    def status(self) -> AbstractAsyncContextManager[StatusStore]:
        """The status store, on a connection that the calling thread and its loop may use."""

    def journal(self) -> AbstractAsyncContextManager[Journal]:
        """The journal, on a connection that the calling thread and its loop may use."""

    async def latest_mark(self) -> Restore | None:
        """The mark of the books' latest restore, if any. Unlike `restore_mark`, it writes nothing."""

    async def ask_intake(self, question: Callable[[Intake], T]) -> T:
        """Give what `question` makes of intake's state, which is current and stands still meanwhile. It only reads."""

    async def dead_letter(self, table: Table, key: str) -> "Letter | None":
        """The open dead letter that holds an input, if there is one. Call it in a worker thread."""

    async def submit(self, request: Request, dry_run: bool) -> Outcome:
        """Return once the journal holds it all. Or raise BadInput, having taken nothing."""


def screened(intake: Opener, request: Request, is_live: bool) -> tuple[list[Input], datetime, Outcome]:
    """A request's new inputs, the time to play to, and what intake will make of them.

    Its rows that have no id are given their lasting ones, in place, and on the live clock its bids their time.
    """
    assert isinstance(intake, Intake)
    if intake.market.rules is None:
        raise not_open()
    until = max(datetime.now(UTC) if is_live else request.until or intake.market.now, intake.market.now)
    warnings: list[Problem] = []
    request.inputs = intake.identified(received_at(until, request.inputs) if is_live else request.inputs, warnings)
    fresh = intake.screen(request.inputs)
    short = intake.waiting.incomplete(fresh, request.controls)
    due = intake.due_by(fresh, until)
    taken = sum(not (isinstance(it, InvoiceSubmitted) and (it.kind, it.invoice_date) in short) for it in due)
    repeated, waiting = len(request.inputs) - len(fresh), len(fresh) - taken
    outcome = Outcome(
        taken=taken, repeated=repeated, waiting=waiting, bank_days=bank_days(fresh), warnings=faults(warnings)
    )
    return fresh, until, outcome
