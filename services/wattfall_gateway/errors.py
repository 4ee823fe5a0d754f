"""Errors as RFC 9457 problem details with stable codes, and the warnings that a successful answer can carry."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from itertools import islice
from typing import Any, NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error

log = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"
_MOST_LISTED = 200  # problems or warnings in one answer


class ErrorKind(NamedTuple):
    status: int
    meaning: str


# The `code` of each error. A code never changes its name or status, and a later release may add more.
ERROR_CODES = {
    "bad_request": ErrorKind(400, "The body cannot be parsed, as when a form is malformed"),
    "unauthenticated": ErrorKind(401, "There is no token or session, or it is wrong, expired or revoked"),
    "sign_in_failed": ErrorKind(401, "The identity provider refused a sign-in, or its answer is late or not valid"),
    "role_needed": ErrorKind(403, "The caller's roles do not allow this route, report, table or change"),
    "other_firm": ErrorKind(403, "A participant has sent something for another firm"),
    "not_taken_as_rows": ErrorKind(403, "The table names who acted, so it is taken only through its own route"),
    "csrf_header_missing": ErrorKind(403, "A write that relies on the session cookie lacks `X-Requested-With`"),
    "second_person_needed": ErrorKind(403, "Whoever entered a decision cannot approve it"),
    "not_the_author": ErrorKind(403, "Only whoever entered a decision can withdraw it"),
    "not_found": ErrorKind(404, "There is no such route, report, table or id, or none that the caller may see"),
    "method_not_allowed": ErrorKind(405, "The route does not take this method"),
    "market_not_open": ErrorKind(409, "No folder has been played into the market yet"),
    "already_decided": ErrorKind(409, "The decision has been answered, or needed no second person"),
    "not_waiting": ErrorKind(409, "The input has been taken or refused, so it cannot be withdrawn"),
    "release_held": ErrorKind(409, "Payments holds the release; `errors` lists each hold"),
    "file_handed_over": ErrorKind(409, "The release's payment file has been handed over already"),
    "clock_is_live": ErrorKind(409, "Only a driven clock can be stepped"),
    "no_scenario": ErrorKind(409, "The market has no scenario to change"),
    "body_too_large": ErrorKind(413, "The body is past the route's limit; send it in pieces"),
    "invalid_input": ErrorKind(422, "Nothing was taken; `errors` lists each problem, with its place and its own code"),
    "rate_limited": ErrorKind(429, "The caller has used up its rate limit"),
    "too_busy": ErrorKind(429, "Too many reads or studies are waiting, or too many streams are open"),
    "internal_error": ErrorKind(500, "The gateway failed, and its log says why"),
    "unavailable": ErrorKind(503, "The books cannot be reached, or are still being read; try again"),
    "identity_provider_unavailable": ErrorKind(503, "The provider, or its signing keys, cannot be reached"),
    "not_yet_shown": ErrorKind(503, "The write is recorded, but the reports do not show its outcome yet"),
    "unconfirmed": ErrorKind(504, "The write was sent and will be taken later; send it again with the same key"),
}
_FRAMEWORK_CODES = {404: "not_found", 405: "method_not_allowed", 413: "body_too_large"}


class Fault(BaseModel):
    """One problem in an input, or one warning, with its place."""

    file: str
    row: int | None
    column: str | None
    cause: str
    code: str = Field(description="What kind of problem it is. Unlike `cause`, it stays the same between releases")


class ProblemDetails(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    code: str = Field(description=f"Stable, unlike `detail`. More may be added to these: {', '.join(ERROR_CODES)}")
    errors: list[Fault] = []
    reason: str = Field("", description="Why a session is refused: expired, revoked, restarted or other_caller")


class Warned(BaseModel):
    warnings: list[Fault] = Field([], description="What was ignored, or may be a repeat. Left out if there is none")

    def body(self, origin: str = "") -> dict[str, Any]:
        """The answer as JSON. `origin`, which starts the name of each of the request's own files, is left off."""
        for fault in self.warnings:
            fault.file = fault.file.removeprefix(origin)
        return self.model_dump(exclude=None if self.warnings else {"warnings"})


def faults(problems: Iterable[Problem]) -> list[Fault]:
    """The first problems, as the API lists them."""
    return [Fault.model_validate(it, from_attributes=True) for it in islice(problems, _MOST_LISTED)]


class Refusal(HTTPException):
    """Raise it to answer with one of ERROR_CODES."""

    def __init__(self, code: str, detail: str, retry_after: int = 0, reason: str = "") -> None:
        self.code, self.reason = code, reason
        headers = {"WWW-Authenticate": "Bearer"} if ERROR_CODES[code].status == 401 else {}
        headers |= {"Retry-After": str(retry_after)} if retry_after else {}
        super().__init__(ERROR_CODES[code].status, detail, headers)


def not_open() -> Refusal:
    return Refusal("market_not_open", "The market is not open yet. Play its folder with `wattfall run` first.")


def bad(place: str, cause: str, code: str = "bad_argument") -> BadInput:
    """Raise it to answer 422 with one problem."""
    return BadInput([Problem(place, cause, code=code)])


def error_response(
    code: str, detail: str, problems: Sequence[Problem] = (), headers: Mapping[str, str] | None = None, reason: str = ""
) -> Response:
    status = HTTPStatus(ERROR_CODES[code].status)
    body = {"type": "about:blank", "title": status.phrase, "status": status, "detail": detail, "code": code}
    if reason:
        body["reason"] = reason
    if problems:
        body["errors"] = [it.model_dump() for it in faults(problems)]
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)


def response_to(error: Exception) -> Response:
    """The answer to any exception. What went wrong inside goes to the log, and the caller learns only that it did."""
    if isinstance(error, Refusal):
        return error_response(error.code, error.detail, headers=error.headers, reason=error.reason)
    if isinstance(error, HTTPException):
        code = _FRAMEWORK_CODES.get(error.status_code, "bad_request")
        return error_response(code, error.detail, headers=error.headers)
    if isinstance(error, RequestValidationError):
        error = BadInput(map(_problem_of, error.errors()))
    if isinstance(error, BadInput):
        more = len(error.problems) - 1
        detail = f"{error.problems[0]}{f' (and {more:,} more)' if more else ''}"
        return error_response("invalid_input", detail, error.problems)
    if isinstance(error, (*TRANSIENT_ERRORS, OSError)):
        log.warning("the books cannot be reached: %s", describe_error(error))
        detail = "The books cannot be reached just now. Try again."
        return error_response("unavailable", detail, headers={"Retry-After": "2"})
    log.error("a request failed", exc_info=error)
    return error_response("internal_error", "The gateway failed. Its log says why.")


def _problem_of(error: Mapping[str, Any]) -> Problem:
    """One of pydantic's errors."""
    code = "bad_record" if error["type"] == "json_invalid" else "bad_argument"
    return Problem(".".join(map(str, error["loc"])), error["msg"].removeprefix("Value error, "), code=code)


def add_error_handlers(app: FastAPI) -> None:
    async def handler(_: Request, error: Exception) -> Response:
        return response_to(error)

    for kind in (HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, handler)
