"""Types that several routes take and give."""

from datetime import date
from types import GenericAlias
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Query, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from wattfall_core.catalogue import REPORTS
from wattfall_core.declaration import Report
from wattfall_core.times import iso_day
from wattfall_runtime.reports.columns import ColumnType, description_of, types_of

_MEDIA_TYPES = {
    "csv": "text/csv",
    "ics": "text/calendar",
    "json": "application/json",
    "pdf": "application/pdf",
    "txt": "text/plain",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}


def _is_iso(text: object) -> object:
    """Read a date only from ISO text. Pydantic would also take a number, as seconds since 1970."""
    return iso_day(text) if isinstance(text, str) else None


Day = Annotated[date, BeforeValidator(_is_iso)]
AsOf = Annotated[Day | None, Query(description="As the books stood at the end of that day")]
Text = Annotated[str, Field(max_length=2000)]
_WHERE = "COLUMN=VALUE, or with !=, >=, <=, > or <. For several values, `COLUMN in A,B` or `COLUMN not in A,B`."
Where = Annotated[list[Text], Query(max_length=20, description=_WHERE)]
Search = Annotated[Text, Query(description="Text that some cell holds, in any letter case")]
OtherSearches = Annotated[list[Text], Query(max_length=20, description="Other texts, any of which will do for `q`")]
Sort = Annotated[Text, Query(description="Columns with commas between. -COLUMN is descending.")]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The most rows to give")]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Column(BaseModel):
    name: str
    type: ColumnType


def columns_of(report: Report) -> list[Column]:
    return [Column(name=name, type=it) for name, it in types_of(report).items()]


class TextRow(BaseModel):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, str]


class OpenRow(BaseModel):
    """The base of a row that may have further fields of any type."""

    model_config = ConfigDict(extra="allow")


def row_model(name: str, report: Report, base: type[BaseModel] = TextRow) -> type[BaseModel]:
    """A model of a report's row as CSV has it: each cell is a string, which is empty if the cell is blank."""
    fields: dict[str, Any] = {it: (str, Field(description=description_of(report, it) or None)) for it in report.columns}
    return create_model(name, __base__=base, __doc__=report.about, **fields)


DecisionRow = row_model("DecisionRow", REPORTS["decisions"])


class ExplanationNode(BaseModel):
    """One figure or fact of an explanation. A field that does not apply is left out."""

    model_config = ConfigDict(extra="allow")
    label: str
    value: str = ""
    formula: str = ""
    section: str = Field("", description="Of the Protocols, if it starts with a digit")
    rounding: str = ""
    note: str = ""
    document: str = Field("", description="The report and key of the figure that the label names: invoices/D-1")
    inputs: list["ExplanationNode"] = []


def as_json(model: BaseModel) -> Response:
    """An answer that is already written. FastAPI would check and write a model on the server's loop."""
    return Response(model.model_dump_json(), media_type=_MEDIA_TYPES["json"])


def download(content: bytes, name: str, form: str) -> Response:
    """An answer that is saved as a file. An id may hold any character, so the plain name has only the safe ones."""
    plain = "".join(it if it.isascii() and (it.isalnum() or it in "._-") else "_" for it in name)
    disposition = f"attachment; filename=\"{plain}.{form}\"; filename*=UTF-8''{quote(name, safe='')}.{form}"
    return Response(content, media_type=_MEDIA_TYPES[form], headers={"Content-Disposition": disposition})


def formats(*forms: str, row: type[BaseModel] | None = None) -> dict[int | str, dict[str, Any]]:
    """A route's media types, for the OpenAPI document. With `row`, its JSON is a list of those."""
    model = {"model": GenericAlias(list, row)} if row else {}
    return {200: {"content": {_MEDIA_TYPES[it]: {} for it in forms}, **model}}
