"""How a dispute moves on: by a person's step, a grant, a correction, or the end of a period (Protocols 9.14).

Each function gives the dispute as it then stands. What a dispute is `awaiting` says which steps it takes.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import get_args

from wattfall_core.events.disputes import Awaiting, Correction, Dispute, DisputeStepTaken, Step
from wattfall_core.market import Market
from wattfall_core.times import DAY, day_of

_TAKEN_WHILE: Mapping[Step, tuple[Awaiting, ...]] = {
    "request_data": ("decision",),
    "extend": ("data",),
    "send_data": ("data",),
    "deny": ("decision", "data"),
    "accept": ("response", "acceptance"),
    "reject_exceptions": ("response",),
    "uphold": ("review",),
    "start_adr": ("appeal", "acceptance"),
    "end_adr": ("adr",),
}


class Refused(Exception):
    """A filing is rejected, or a step cannot be taken. `code` is one of the declared refusals."""

    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


def data_request_day(market: Market, dispute: Dispute) -> date:
    """The last day on which the operator may ask for data."""
    return market.calendar.business_days_after(day_of(dispute.filed), market.parameters.dispute_request_business_days)


def after_step(market: Market, dispute: Dispute, taken: DisputeStepTaken) -> Dispute:
    """Raises Refused if the dispute does not take that step now."""
    step = taken.step
    if not _takes(dispute, step):
        awaits = f", and awaits {dispute.awaiting}" * bool(dispute.awaiting)
        raise Refused("wrong_step", f"{step} does not fit a dispute that is {dispute.status}{awaits}")
    match step:
        case "open":
            return _awaiting(market, dispute, "decision")
        case "request_data" | "extend":
            if step == "request_data" and day_of(taken.taken) > (last_day := data_request_day(market, dispute)):
                raise Refused("request_too_late", f"the last day to ask for data was {last_day}")
            if taken.agreed_date and taken.agreed_date < market.today:
                raise Refused("date_past", f"the agreed date {taken.agreed_date} has passed")
            return _awaiting(market, dispute, "data", taken.agreed_date)
        case "send_data":
            return _awaiting(market, dispute, "decision")
        case "deny":
            return _denied(market, dispute)
        case "reject_exceptions":
            return _awaiting(market, dispute, "review")
        case "uphold":
            return _awaiting(market, dispute, "acceptance")
        case "start_adr":
            return _awaiting(market, dispute, "adr")
        case "accept" | "end_adr":
            return _awaiting(market, dispute, "correction")
        case "corrected":
            return after_corrections(market, dispute, dict.fromkeys(made_elsewhere(dispute), taken.invoice_id))
        case "withdraw":
            return dispute.model_copy(
                update={"status": "withdrawn", "awaiting": "", "due": None, "ended": market.today}
            )


def fitting_steps(dispute: Dispute) -> list[str]:
    """The steps that fit a dispute as it stands, with `grant` if it can be granted."""
    return [*(it for it in get_args(Step) if _takes(dispute, it)), *["grant"] * dispute.takes_grants]


def _takes(dispute: Dispute, step: Step) -> bool:
    if step == "open":
        return dispute.status == "not_started"
    if step == "withdraw":
        return dispute.status not in ("withdrawn", "closed")
    return bool(made_elsewhere(dispute)) if step == "corrected" else dispute.awaiting in _TAKEN_WHILE[step]


def made_elsewhere(dispute: Dispute) -> list[Correction]:
    """The corrections that upstream or mended data must make, and that nobody has reported yet."""
    return [it for it in dispute.corrections if it.means == "elsewhere" and not it.made_on]


def after_period(market: Market, dispute: Dispute) -> tuple[Dispute, str]:
    """A dispute whose `due` day has passed, and the name of that step."""
    if dispute.awaiting == "data":
        return _denied(market, dispute), "denied_for_no_data"
    step = "not_appealed" if dispute.awaiting == "appeal" else "accepted_by_silence"
    return _awaiting(market, dispute, "correction"), step


def after_grant(market: Market, dispute: Dispute, corrections: Iterable[Correction]) -> Dispute:
    dispute = dispute.model_copy(update={"corrections": (*dispute.corrections, *corrections)})
    is_whole = dispute.granted() == dispute.filing.total
    dispute = dispute.model_copy(update={"outcome": "granted" if is_whole else "granted_with_exceptions"})
    if dispute.awaiting == "adr":
        return dispute
    if is_whole:
        return _awaiting(market, dispute, "correction")
    return _awaiting(market, dispute, "acceptance" if dispute.awaiting in ("review", "acceptance") else "response")


def after_corrections(market: Market, dispute: Dispute, made_on: Mapping[Correction, str]) -> Dispute:
    """`made_on` gives the statement or invoice that made each of some corrections."""
    corrections = tuple(it.model_copy(update={"made_on": made_on.get(it, it.made_on)}) for it in dispute.corrections)
    return _closed_if_done(market, dispute.model_copy(update={"corrections": corrections}))


def _denied(market: Market, dispute: Dispute) -> Dispute:
    return _awaiting(market, dispute.model_copy(update={"outcome": "denied"}), "appeal")


def _awaiting(market: Market, dispute: Dispute, awaiting: Awaiting, agreed: date | None = None) -> Dispute:
    """Start to wait for something, and start its clock if it has one."""
    rules, today, due = market.parameters, market.today, None
    if awaiting == "data":
        due = agreed or market.calendar.business_days_after(today, rules.dispute_data_business_days)
    elif awaiting in ("response", "acceptance"):
        due = market.calendar.business_days_after(today, rules.dispute_response_business_days)
    elif awaiting == "appeal":
        due = today + (rules.dispute_denied_days - 1) * DAY
    status = "adr" if "adr" in (awaiting, dispute.status) else "open"
    return _closed_if_done(market, dispute.model_copy(update={"status": status, "awaiting": awaiting, "due": due}))


def _closed_if_done(market: Market, dispute: Dispute) -> Dispute:
    if dispute.awaiting != "correction" or dispute.corrected() < dispute.granted():
        return dispute
    return dispute.model_copy(update={"status": "closed", "awaiting": "", "ended": market.today})
