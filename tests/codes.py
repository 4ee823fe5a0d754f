"""Asserts that something is refused by its stable codes, and not by its wording."""

from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from folders import faults
from wattfall.cli import app
from wattfall_core.problems import BadInput


@contextmanager
def refused_as(code, file=None):
    """The block raises BadInput, whose first problem has this code, and this place if one is given."""
    with pytest.raises(BadInput) as refusal:
        yield refusal
    first = refusal.value.problems[0]
    assert (first.code, first.file) == (code, str(file or first.file)), first


def error_of(response):
    """An HTTP error's status and code, and then the code and the place of each of its problems."""
    body = response.json()
    return response.status_code, body["code"], *((it["code"], it["file"]) for it in body.get("errors", ()))


def faults_of_command(*arguments):
    """The code, file, row and column of each problem with which a command is refused. It prints only their words."""
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert isinstance(done.exception, BadInput) and not done.stdout, done
    return faults(done.exception.problems)


def faults_in(listed):
    """The code, file, row and column of each of an HTTP answer's `errors` or `warnings`."""
    return [(it["code"], it["file"], it["row"], it["column"]) for it in listed]
