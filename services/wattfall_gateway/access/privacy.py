"""What a participant may see of each collection. Each report declares its audience."""

from wattfall_core.catalogue import REPORTS
from wattfall_core.state import Body
from wattfall_gateway.access.roles import Principal
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import Page, Query, select

AUDIENCE = {name: report.audience for name, report in REPORTS.items()}


def readable(who: Principal) -> list[str]:
    """The names of the reports that the caller may read."""
    if who.is_staff:
        return list(REPORTS)
    return [it for it in REPORTS if AUDIENCE[it] != "operator"] if "see" in who.rights else []


def is_for(firm: str, collection: str, owner: object) -> bool:
    """Whether a firm may see a document of this collection that belongs to `owner`."""
    audience = AUDIENCE.get(collection)
    return audience == "public" or (audience == "own" and bool(firm) and owner == firm)


def as_seen_by(firm: str, collection: str, body: Body | None) -> Body | None:
    """The document as a firm may see it, or None if it may not."""
    if body is None or not is_for(firm, collection, body.get("counter_party")):
        return None
    return _blanked(body, column) if (column := REPORTS[collection].withheld) else body


def _blanked(body: Body, column: str) -> Body:
    rows = {"rows": [_blanked(row, column) for row in body["rows"]]} if "rows" in body else {}
    return body | rows | ({column: ""} if column in body else {})


class OwnBooks:
    """The status documents of one firm, and the public ones. To it, the others do not exist."""

    def __init__(self, status: StatusStore, firm: str) -> None:
        self._status, self._firm = status, firm

    async def get(self, collection: str, key: str) -> Body | None:
        return as_seen_by(self._firm, collection, await self._status.get(collection, key))

    async def listing(self, collection: str) -> list[Body]:
        seen = (as_seen_by(self._firm, collection, it) for it in await self._status.listing(collection))
        return [it for it in seen if it is not None]

    async def select(self, query: Query) -> Page:
        """The same rules as a part of the query, so that no count, order or search tells of what is hidden."""
        if not is_for(self._firm, query.report, self._firm):
            return Page([], 0)
        owner = None if AUDIENCE[query.report] == "public" else self._firm
        return await select(self._status, query._replace(owner=owner, withheld=REPORTS[query.report].withheld))


class WorkingBooks(OwnBooks):
    """Also the data from which a service works out the firm's own figures. Never send what it gives to the firm."""

    async def get(self, collection: str, key: str) -> Body | None:
        is_worked_from = collection in REPORTS and REPORTS[collection].is_worked_from
        return await (self._status.get(collection, key) if is_worked_from else super().get(collection, key))


def books_for(who: Principal, status: StatusStore, own: type[OwnBooks] = OwnBooks) -> StatusStore:
    """The documents as the caller may see them: all for the operator's staff, and its own for a participant."""
    return status if who.is_staff else own(status, who.counter_party)
