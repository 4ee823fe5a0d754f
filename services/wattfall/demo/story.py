"""The demo's story. Its figures and verdicts all come from the reports."""

from pathlib import Path

from rich.text import Text

from wattfall.cli.commands import command
from wattfall.demo import default, repayment
from wattfall.demo.market import plot
from wattfall.demo.page import Lines, about, heading, prose, short
from wattfall.demo.playing import Played
from wattfall.demo.stage import cents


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
    yield Text(command("serve", "--store", store))


def invitation(played: Played) -> Lines:
    """What to try in the dashboard."""
    paying = (it for it in played.pause.rows("exposure") if it["status"] != "default")
    firm = max(paying, key=lambda it: cents(it, "unpaid") - cents(it, "security"))
    yield from heading("The dashboard")
    yield from prose(
        f"It is the morning of {short(played.pause.day)}, after a heat wave. {firm['counter_party']} owes "
        f"{about(cents(firm, 'unpaid'))} against {about(cents(firm, 'security'))} of security. Sign in as the "
        'operator, press "Short-pay", and watch Credit and Defaults change. The approver has a decision to answer '
        "in the Queue."
    )
    yield Text()
