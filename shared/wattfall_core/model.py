"""The base of everything that is stored in the journal."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import CoreSchema, core_schema

from wattfall_core.money import Vectorised


def _in_utc(instant: datetime) -> datetime:
    try:
        return instant.astimezone(UTC)
    except OverflowError:
        raise ValueError("is outside the calendar") from None


def _or_column(source: Any, handler: Callable[[Any], CoreSchema]) -> CoreSchema:
    stored = handler(source)
    either = core_schema.union_schema([core_schema.is_instance_schema(Vectorised), stored], mode="left_to_right")
    return core_schema.json_or_python_schema(stored, either, serialization=stored)


OR_COLUMN = GetPydanticSchema(_or_column)  # marks a dict of amounts that keeps a forecast's column as it is given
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
