"""What a participant may see of each collection. One that has no rule here is hidden."""

from collections.abc import Sequence
from typing import Literal

from wattfall.reports.catalogue import REPORTS
from wattfall.runtime.ports import Document, StatusStore
from wattfall.state import Body
from wattfall_gateway.access.principals import Principal

Audience = Literal["own", "public", "none"]

_OWN = (
    "invoices invoice-lines payouts debts claims rights receipts security holdbacks plans positions participants"
    " exposure exposure-by-month die-by-month exposure-history"
    " exposure-changes calls forecast uplift-activity uplift-shares bids auction-credit"
)
_PUBLIC = "notices parameters published-dates operator price-exclusions auctions auction-results binding-constraints"
# These name other firms, or sum over firms: where there are two, a total less one's own part is the other's.
_NONE = (
    "uncollected cycles decisions ledger trial-balance transfers congestion monthly-close forecast-totals"
    " price-gaps alerts waiting progress bank-entries reconciliation releases instructions network-remarks"
    " changes security-returns release-requests release-holds"
)
_AUDIENCES: tuple[tuple[Audience, str], ...] = (("own", _OWN), ("public", _PUBLIC), ("none", _NONE))
AUDIENCE: dict[str, Audience] = {name: audience for audience, names in _AUDIENCES for name in names.split()}
# Blanked in a firm's own documents: guesses at who else paid, and a share from which the market's total follows.
_WITHHELD = {"receipts": "likely_payers", "uplift-shares": "percent"}


def readable(who: Principal) -> list[str]:
    if "oversee" in who.rights:
        return list(REPORTS)
    return [it for it in REPORTS if AUDIENCE.get(it, "none") != "none"] if "see" in who.rights else []


def is_for(firm: str, collection: str, owner: object) -> bool:
    audience = AUDIENCE.get(collection)
    return audience == "public" or (audience == "own" and bool(firm) and owner == firm)


def as_seen_by(firm: str, collection: str, body: Body | None) -> Body | None:
    if body is None or not is_for(firm, collection, body.get("counter_party")):
        return None
    return _blanked(body, _WITHHELD[collection]) if collection in _WITHHELD else body


def _blanked(body: Body, column: str) -> Body:
    rows = {"rows": [_blanked(row, column) for row in body["rows"]]} if "rows" in body else {}
    return body | rows | ({column: ""} if column in body else {})


class OwnBooks:
    """The status documents of one firm, and the public ones. To it, the others do not exist."""

    def __init__(self, status: StatusStore, firm: str) -> None:
        self._status, self._firm = status, firm

    async def put(self, documents: Sequence[Document]) -> None:
        raise TypeError("the gateway only reads documents")

    async def get(self, collection: str, key: str) -> Body | None:
        return as_seen_by(self._firm, collection, await self._status.get(collection, key))

    async def listing(self, collection: str) -> list[Body]:
        seen = (as_seen_by(self._firm, collection, it) for it in await self._status.listing(collection))
        return [it for it in seen if it is not None]


def books_for(who: Principal, status: StatusStore) -> StatusStore:
    return status if "oversee" in who.rights else OwnBooks(status, who.counter_party)
