"""Types that several routes take and give."""

from datetime import date
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wattfall_core.declaration import Report
from wattfall_core.times import iso_day

_MEDIA_TYPES = {
    "csv": "text/csv",
    "ics": "text/calendar",
    "json": "application/json",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}
_TIMES = {"time", "raised", "cleared", "sent", "due", "closed", "approved", "effective", "hour_start", "market_time"}


def _is_iso(text: object) -> object:
    """Read a date only from ISO text. Pydantic would also take a number, as seconds since 1970."""
    return iso_day(text) if isinstance(text, str) else None


Day = Annotated[date, BeforeValidator(_is_iso)]
AsOf = Annotated[Day | None, Query(description="As the books stood at the end of that day. It replays the journal.")]
Text = Annotated[str, Field(max_length=2000)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Column(BaseModel):
    name: str
    type: Literal["text", "amount", "number", "date", "time"]


def columns_of(report: Report) -> list[Column]:
    types: dict[str, Any] = dict.fromkeys(_TIMES, "time")
    for mark, kind in (("$", "amount"), ("#", "number"), ("@", "date")):
        types |= dict.fromkeys(report.marked(mark), kind)
    return [Column(name=it, type=types.get(it, "text")) for it in report.columns]


def as_json(model: BaseModel) -> Response:
    """An answer that is already written. FastAPI would check and write a model on the server's loop."""
    return Response(model.model_dump_json(), media_type=_MEDIA_TYPES["json"])


def download(content: bytes, name: str, form: str) -> Response:
    """An answer that is saved as a file. An id may hold any character, so the plain name has only the safe ones."""
    plain = "".join(it if it.isascii() and (it.isalnum() or it in "._-") else "_" for it in name)
    disposition = f"attachment; filename=\"{plain}.{form}\"; filename*=UTF-8''{quote(name, safe='')}.{form}"
    return Response(content, media_type=_MEDIA_TYPES[form], headers={"Content-Disposition": disposition})


def formats(*forms: str) -> dict[int | str, dict[str, Any]]:
    """A route's media types, for the OpenAPI document."""
    return {200: {"content": {_MEDIA_TYPES[it]: {} for it in forms}}}
