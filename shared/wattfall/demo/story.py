"""The demo's story. Its figures and verdicts all come from the reports."""

from pathlib import Path

from rich.text import Text

from wattfall.cli.commands import command
from wattfall.demo import default, repayment
from wattfall.demo.market import plot
from wattfall.demo.page import Lines, heading
from wattfall.demo.playing import Played


def story(played: Played, market: Path, store: Path) -> Lines:
    yield Text(f"Wattfall plays a default in an invented market of {len(played.pause.rows('exposure'))} firms.", "bold")
    yield from default.short_pays(played.cut_off)
    yield from default.cuts(played.cut_off)
    yield from default.exposure(played.calm, played.cut_off)
    yield from repayment.forecast(played.cut_off, played.refunds_start, played.pause)
    yield from repayment.books(played.pause, played.audit)
    yield from heading("Try next")
    debt, claim = default.debts(played.cut_off)[0], default.claims(played.cut_off)[0]
    for words in (
        ("explain", debt["invoice_id"]),
        ("explain", claim["claim_id"]),
        ("report", "forecast"),
        ("run", market, "--until", plot.LAST_DAY),
        ("audit",),
    ):
        yield Text(command(*words, "--store", store))
    yield Text(command("init", "my-market"))
