"""The base of everything that is stored in the journal."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict


def _in_utc(instant: datetime) -> datetime:
    try:
        return instant.astimezone(UTC)
    except OverflowError:
        raise ValueError("is outside the calendar") from None


Instant = Annotated[AwareDatetime, AfterValidator(_in_utc)]

ParticipantId = str
CounterPartyId = str
InvoiceId = str
CycleId = str
Point = str
Hedge = Literal["OBL", "OPT", "FGR"]  # obligation, option, flowgate right


class Model(BaseModel):
    """A frozen pydantic model. Services share one instance, so the containers inside it are never changed either.

    A field at its default is not stored, so a default is part of the schema and changes only with its version.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self
