"""Answers that carry warnings: of a field that was ignored, or of a row that may count twice or not at all."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, Field

from wattfall_core.problems import Problem
from wattfall_gateway.errors import Fault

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
