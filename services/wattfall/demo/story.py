"""The demo's story: one firm from a price spike to its default's uplift. Every figure comes from the reports."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from rich.text import Text

from wattfall.cli.console import command
from wattfall.demo.amounts import cents, total
from wattfall.demo.market import plot
from wattfall.demo.page import Lines, about, exact, figure, heading, prose, short, table
from wattfall.demo.playing import Played, Stage
from wattfall_core.money import Cents, dollars, summed
from wattfall_runtime.reports.listing import Row
from wattfall_studies.audit import Audit
from wattfall_studies.audit.faults import CHECKS

_FIRM = plot.DEFAULTER


def story(played: Played, market: Path, store: Path) -> Lines:
    stages = played.stages
    cut_off, terminated, pause = stages[plot.STORM_PAYOUT], stages[plot.TERMINATED], stages[plot.PAUSE]
    firms = len(pause.rows("exposure"))
    yield Text(f"Wattfall plays a default among {firms} invented firms, under ERCOT's rules of 2026.", "bold")
    yield from spike([it for day, it in stages.items() if day < plot.STORM_DUE])
    yield from missed_call(stages[plot.STORM_INVOICE], cut_off)
    yield from short_pay(cut_off)
    yield from sale(terminated)
    yield from repayment(cut_off, terminated, pause)
    yield from books(pause, played.audit)
    yield from heading("Try next")
    for words in (
        ("explain", _worst_debt(cut_off)["invoice_id"]),
        ("explain", plot.LOT),
        ("report", "liability-history", "--where", f"counter_party={_FIRM}"),
        ("run", market, "--until", plot.LAST_DAY),
        ("audit",),
    ):
        yield Text(command(*words, "--store", store))
    yield Text(command("init", "my-market"))
    yield Text(command("serve", "--store", store))


PARTICIPANT = "BOBWHITE"  # whose link the demo prints: it has load, CRRs, bids and a dispute


def invitation(played: Played, bank_file: Path) -> Lines:
    """What to try in the dashboard."""
    pause = played.stages[plot.PAUSE]
    paying = (it for it in pause.rows("exposure") if it["status"] != "default")
    firm = max(paying, key=lambda it: cents(it, "unpaid") - cents(it, "security"))
    yield from heading("The dashboard")
    yield from prose(
        f"It is the morning of {short(pause.day)}, after a day of heat. {firm['counter_party']} owes "
        f"{about(cents(firm, 'unpaid'))} against {about(cents(firm, 'security'))} of security. Sign in as the "
        'operator, press "Short-pay", and watch Credit and Defaults change. The approver has a decision to answer '
        f"in the Queue, and the participant sees only {PARTICIPANT}'s affairs. Treasury has payouts to release, "
        "and the bank's report of yesterday to load:"
    )
    yield Text(f"  {bank_file}")
    yield Text()


# TPE counts the larger term of each group.
_TERMS = (("rtle", "rtlf"), ("rtlcns", "urta"), ("oia",))


def spike(stages: Sequence[Stage]) -> Lines:
    """TPE at the end of each of these days, and the term that did most to raise it."""
    figures = [{it["component"]: cents(it) for it in stage.rows("liability", counter_party=_FIRM)} for stage in stages]
    drivers = ["", *(_driver(before, after) for before, after in pairwise(figures))]
    shown = [*(term for group in _TERMS for term in group), "tpe"]

    def line(stage: Stage, own: dict[str, Cents], driver: str) -> list[str]:
        [position] = stage.rows("exposure", counter_party=_FIRM)
        return [short(stage.day), *(figure(own[it], 1000) for it in (*shown, "security")), position["status"], driver]

    yield from heading(f"1. A cold snap raises {_FIRM}'s Total Potential Exposure (TPE)")
    yield from prose(
        f"This retailer buys all its power in real time, where prices spike from {short(min(plot.STORM))} to "
        f"{short(max(plot.STORM))} {plot.STORM_DUE.year}. Estimates show that first: RTLF is 150% of the last week, "
        "and RTLCNS the days with no statement. RTLE and URTA project statements forward, and OIA is unpaid invoices."
    )
    header = ["$1000s", *map(str.upper, shown), "security", "status", "cause"]
    yield from table(">>>>>>>><<", header, map(line, stages, figures, drivers))


def _driver(before: dict[str, Cents], after: dict[str, Cents]) -> str:
    rises = {
        max(group, key=after.__getitem__): max(after[it] for it in group) - max(before[it] for it in group)
        for group in _TERMS
    }
    term = max(rises, key=rises.__getitem__)
    return term.upper() if rises[term] > 0 else ""


def missed_call(missed: Stage, after: Stage) -> Lines:
    met = missed.rows("calls", counter_party=_FIRM, kind="margin", state="cured")[-1]
    unmet = missed.rows("calls", counter_party=_FIRM, kind="margin", state="missed")[0]
    notice = after.rows("breaches", counter_party=_FIRM)[0]
    yield from heading("2. It misses a call for security")
    yield from prose(
        f"It meets a call for {about(cents(met))}, but not the next, sent on {short(unmet['sent'])}: "
        f"{about(cents(unmet, 'outstanding'))} is lacking on {short(unmet['due'])}. Two people decide to hold its "
        f"payouts on {_decided(after, 'hold_payouts')}, and to give notice of breach on {short(notice['noticed'])}. "
        f"It has until {short(notice['cure_by'])} to cure that."
    )


def _decided(stage: Stage, action: str) -> str:
    return short(stage.rows("decisions", action=action, state="carried_out")[0]["approved"])


def _worst_debt(stage: Stage) -> Row:
    return max(stage.rows("debts"), key=lambda row: cents(row, "outstanding"))


_SOURCES = {"CRR sale": ("crr_sale_estimate", "crr_sale"), "withheld": ("recovery",), "uplift": ("uplift",)}


def short_pay(stage: Stage) -> Lines:
    """The cut-off, and what each payee is told then."""
    debt, claims = _worst_debt(stage), sorted(stage.rows("claims"), key=lambda row: -cents(row, "cut"))
    [expected] = stage.rows("forecast-sales", counter_party=_FIRM)

    def line(claim: Row) -> list[str]:
        own = stage.rows("forecast", side="receives", participant_id=claim["participant_id"])
        parts = (total(it for it in own if it["source"] in sources) for sources in _SOURCES.values())
        return [stage.firm_of(claim), figure(cents(claim, "cut")), *map(figure, parts)]

    yield from heading(f"3. It short-pays, and {len(claims)} payees are cut by {about(total(claims, 'cut'))}")
    yield from prose(
        f"It leaves {about(cents(debt, 'unpaid_at_due'))} unpaid on {short(debt['due_date'])}, and "
        f"{about(cents(debt, 'drawn'))} of security is drawn. The forecast at once tells each payee what will repay "
        f"it: the firm's congestion rights (CRRs), which may sell for {about(cents(expected))}, payouts withheld "
        "from the firm, and uplift, which the whole market pays."
    )
    yield from table("<>>>>", ["$", "cut", *_SOURCES], map(line, claims))


def sale(stage: Stage) -> Lines:
    breach, bids = stage.rows("breaches", counter_party=_FIRM, state="defaulted")[0], stage.rows("lot-bids")
    [lot], [proceeds], [won] = stage.rows("lots"), stage.rows("lot-proceeds"), stage.rows("lot-bids", state="won")
    yield from heading("4. It defaults, and its CRRs are sold")
    yield from prose(
        f"The breach becomes a default on {short(breach['defaulted'])}, and its CRRs are repossessed on "
        f"{_decided(stage, 'repossess')}. In a one-time auction on {short(lot['bids_close'])}, {stage.firm_of(won)} "
        f"makes the best of {len(bids)} bids. On {_decided(stage, 'apply_proceeds')} the proceeds pay "
        f"{about(cents(proceeds, 'applied'))} of its debts. It is terminated on {_decided(stage, 'terminate')}, and "
        f"still owes {about(total(stage.rows('debts'), 'outstanding'))}."
    )


_FUNDS = {"CRRs and withheld": (*_SOURCES["CRR sale"], *_SOURCES["withheld"]), "uplift": _SOURCES["uplift"]}


def repayment(first: Stage, second: Stage, end: Stage) -> Lines:
    """Two forecasts beside what was then paid, and what is still to come."""
    paid = [row for row in end.rows("payouts") if any(row["source"] in it for it in _FUNDS.values())]
    columns = _receives(first), _receives(second), paid, _receives(end)
    bearers = end.rows("rights", source="uplift")
    yield from heading("5. The market bears the rest")
    yield from prose(
        f"The first set of uplift takes {about(total(bearers, 'borne'))} from {len(set(map(end.firm_of, bearers)))} "
        "firms, by their activity. This is what the payees were told, and what they have got:"
    )
    yield from table(
        "<>>>>",
        ["$", f"told {short(first.day)}", f"told {short(second.day)}", f"paid by {short(end.day)}", "to come"],
        (
            [fund, *(exact(total(it for it in rows if it["source"] in sources)) for rows in columns)]
            for fund, sources in _FUNDS.items()
        ),
    )
    later = total(second.rows("claims"), "cut") - total(first.rows("claims"), "cut")
    yield from prose(
        f"The first forecast could not know the CRRs' price, that the firm's customers would leave, or that its last "
        f"invoice would add {about(later)} to the cuts."
    )
    yield from prose(_comparison([it for it in _receives(second) if it["date"] <= str(end.day)], paid), "bold")


def _receives(stage: Stage) -> list[Row]:
    return stage.rows("forecast", side="receives")


def _comparison(expected: list[Row], paid: list[Row]) -> str:
    due, got = (
        summed((f"{row['date']} {row['source']} {row['participant_id']}", cents(row)) for row in rows)
        for rows in (expected, paid)
    )
    payments = due.keys() | got.keys()
    if gaps := [gap for it in payments if (gap := abs(due.get(it, 0) - got.get(it, 0)))]:
        return f"{len(gaps)} of {len(payments)} payments differ from the second, by {dollars(sum(gaps))} in all."
    return f"All {len(payments)} payments match the second to the day and the cent."


def books(end: Stage, audit: Audit) -> Lines:
    debits, credits = (total(end.rows("trial-balance"), side) for side in ("debit", "credit"))
    failed = [CHECKS[check] for check, faults in audit.faults.items() if faults]
    yield from heading("6. The books do NOT balance" if failed else "6. The books balance")
    yield from prose(
        f"The audit of {audit.entries:,} journal entries passes {len(CHECKS) - len(failed)} of {len(CHECKS)} checks. "
        + "".join(f"Failed: {check}. " for check in failed)
        + (f"Debits and credits are both {dollars(debits)}." if debits == credits else "Debits and credits differ.")
    )
