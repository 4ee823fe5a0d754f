"""The base of everything that is stored in the journal."""

from datetime import UTC
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict

Instant = Annotated[AwareDatetime, AfterValidator(lambda instant: instant.astimezone(UTC))]

ParticipantId = str
CounterPartyId = str
InvoiceId = str
CycleId = str
Point = str
Hedge = Literal["OBL", "OPT", "FGR"]  # obligation, option, flowgate right


class Model(BaseModel):
    """Never changed once made, the containers inside it included: services share one instance.

    A field at its default is not stored, so a default is part of the schema and changes only with its version.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self
