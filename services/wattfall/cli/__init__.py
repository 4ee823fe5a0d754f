"""The `wattfall` command. Each command imports what it needs only when it runs, so that the quick ones stay quick."""

import atexit
import gc
import os
import sys
from collections.abc import Callable

import typer

from wattfall.cli import bid_credit, desk, downloading, operate, reading, shadow, start, studies, treasury, valuing
from wattfall_core.problems import BadInput, BrokenJournal, Fenced, NewerJournal

_MOST_PROBLEMS = 40

app = typer.Typer(
    help="Settlement and credit for a wholesale power market, after ERCOT's rules. Start with `wattfall demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start": (start.demo, start.init, start.validate, start.run, start.serve),
    "One firm": (
        desk.desk,
        valuing.value,
        bid_credit.bid_credit,
        shadow.shadow,
    ),
    "Read the books": (reading.report, reading.explain, downloading.download, reading.audit),
    "Credit desk": (studies.what_if, studies.stress_test, studies.adders),
    "Auctions": (studies.clear,),
    "Treasury": (
        treasury.release,
        treasury.invoice,
        treasury.statement,
        treasury.notice,
        treasury.general_ledger,
        treasury.calendar,
    ),
    "Operate": (operate.service, operate.export, operate.import_),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_").replace("_", "-"), rich_help_panel=panel)(command)
app.add_typer(operate.keys, name="keys", rich_help_panel="Operate")
app.add_typer(operate.dead_letters, name="dead-letters", rich_help_panel="Operate")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wattfall {version('wattfall')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_version, is_eager=True, metavar="", help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    """Exit 2 is bad input, with nothing taken. Exit 1 is any other failure."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    atexit.register(gc.freeze)  # or Python takes the books apart, object by object, before it exits
    try:
        app(prog_name="wattfall")
    except BadInput as error:
        for problem in error.problems[:_MOST_PROBLEMS]:
            print(problem, file=sys.stderr)
        if len(error.problems) > _MOST_PROBLEMS:
            more = len(error.problems) - _MOST_PROBLEMS
            print(f"... and {more:,} more problems; `wattfall validate FOLDER` lists them all", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has all that it wants
    except NewerJournal as error:
        sys.exit(f"The journal cannot be read: {error}")
    except BrokenJournal as error:
        sys.exit(f"The journal cannot be trusted: {error}")
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Fenced as error:
        sys.exit(str(error))
