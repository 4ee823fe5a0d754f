"""Errors as RFC 9457 problem details, and the warnings that a successful answer can carry."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error

log = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"
_MOST_PROBLEMS = 200


class Fault(BaseModel):
    file: str
    row: int | None
    column: str | None
    cause: str


class ProblemDetails(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


class Refusal(HTTPException):
    """An answer other than the one that was asked for."""

    def __init__(self, status: int, detail: str, retry_after: int = 0) -> None:
        headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
        super().__init__(status, detail, headers | ({"Retry-After": str(retry_after)} if retry_after else {}))


def not_open() -> Refusal:
    return Refusal(409, "The market is not open yet. Play its folder with `wattfall run` first.")


def bad(place: str, cause: str) -> BadInput:
    return BadInput([Problem(place, cause)])


def problem(
    status: int, detail: str, problems: Sequence[Problem] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    if problems:
        names = [it.name for it in fields(Problem)]  # those of its subclasses are private
        body["errors"] = [{name: getattr(it, name) for name in names} for it in problems[:_MOST_PROBLEMS]]
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)


def answer_to(error: Exception) -> Response:
    """What went wrong inside goes to the log. The caller learns only that it did."""
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, RequestValidationError):
        error = BadInput(
            Problem(".".join(map(str, it["loc"])), it["msg"].removeprefix("Value error, ")) for it in error.errors()
        )
    if isinstance(error, BadInput):
        more = len(error.problems) - 1
        return problem(422, f"{error.problems[0]}{f' (and {more:,} more)' if more else ''}", error.problems)
    if isinstance(error, (*TRANSIENT_ERRORS, OSError)):
        log.warning("the books cannot be reached: %s", describe_error(error))
        return problem(503, "The books cannot be reached just now. Try again.", headers={"Retry-After": "2"})
    log.error("a request failed", exc_info=error)
    return problem(500, "The gateway failed. Its log says why.")


def answer_with_problems(app: FastAPI) -> None:
    async def handler(_: Request, error: Exception) -> Response:
        return answer_to(error)

    for kind in (HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, handler)


_MOST_WARNINGS = 200


class Warned(BaseModel):
    warnings: list[Fault] = Field([], description="What was ignored, or may be a repeat. Left out if there is none")

    def body(self, origin: str = "") -> dict[str, Any]:
        """`origin` starts the name of each of the request's own files, and is left off."""
        for fault in self.warnings:
            fault.file = fault.file.removeprefix(origin)
        return self.model_dump(exclude=None if self.warnings else {"warnings"})


def faults(problems: Iterable[Problem]) -> list[Fault]:
    return [Fault(file=it.file, row=it.row, column=it.column, cause=it.cause) for it in problems][:_MOST_WARNINGS]
