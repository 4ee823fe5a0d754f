"""Each firm's liability: its exposure, the components of its Total Potential Exposure, and their explanation."""

from collections import defaultdict

from fastapi import Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, RootModel

from wattfall_core.catalogue import REPORTS
from wattfall_gateway import guard
from wattfall_gateway.access.explanations import explanations_for
from wattfall_gateway.access.privacy import books_for
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.shapes import AsOf, ExplanationNode, as_json, row_model
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import rows_of

router = guard.router("Liability")
_Exposure = row_model("ExposureRow", REPORTS["exposure"])


class Liability(BaseModel):
    counter_party: str
    exposure: _Exposure  # type: ignore[valid-type]
    components: dict[str, str] = Field(
        description="The firm's amounts in the `liability` report, by component. Empty without a credit profile."
    )


class ExplainedLiability(Liability):
    explanation: list[ExplanationNode]


@router.get("/liability", response_model=list[Liability])
async def liabilities(call: Call, as_of: AsOf = None) -> Response:
    """The liability of each counter-party. A participant gets only its own."""

    async def listed(status: StatusStore) -> Response:
        return as_json(RootModel[list[Liability]](await _liabilities(call, status, {})))

    return await call.read(listed, as_of)


@router.get("/liability/{counter_party:path}", response_model=ExplainedLiability)
async def liability(call: Call, counter_party: str, as_of: AsOf = None) -> Response:
    """One counter-party's liability, with its explanation down to each formula."""

    async def explained(status: StatusStore) -> Response:
        if not (found := await _liabilities(call, status, {"counter_party": counter_party})):
            raise Refusal("not_found", "No counter-party with this id has been assessed.")
        nodes = await explanations_for(call.who, status, counter_party)
        return JSONResponse(found[0].model_dump() | {"explanation": nodes})

    return await call.read(explained, as_of)


async def _liabilities(call: Call, status: StatusStore, where: dict[str, str]) -> list[Liability]:
    books, components = books_for(call.who, status), defaultdict[str, dict[str, str]](dict)
    for row in await rows_of(books, "liability", where):
        components[row["counter_party"]][row["component"]] = row["amount"]
    return [
        Liability(counter_party=it["counter_party"], exposure=it, components=components[it["counter_party"]])
        for it in await rows_of(books, "exposure", where)
    ]
