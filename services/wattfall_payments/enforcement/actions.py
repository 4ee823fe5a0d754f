"""The decisions of enforcement (Protocols 16.11.6). Each names a firm, and works as those in `decisions` do."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import chain, groupby

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.decisions import Action, DecisionEntered
from wattfall_core.events.standing import LEVELS, REVOKING_COUNT
from wattfall_core.model import CounterPartyId
from wattfall_core.money import dollars
from wattfall_core.times import DAY, day_of
from wattfall_payments import collection
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.enforcement import breaches, close_out, holds
from wattfall_payments.enforcement.records import Enforcement
from wattfall_payments.refusal import Refusal

Events = Iterable[Event]
ASK_CREDIT: tuple[Action, ...] = ("give_notice", "excuse", "reinstate", "close_out", "terminate")


def needs_credit(queue: DecisionQueue, decision: DecisionEntered) -> bool:
    """Whether a decision rests on what only credit knows: a firm's calls, its Late Payments or its CRRs."""
    market, firm = queue.books.market, decision.subject
    if decision.action not in ACTIONS or not market.parameters.enforcement or firm not in market.members:
        return False
    if decision.action == "terminate":
        return queue.enforcement.breaches.standing(firm) != "default"
    return decision.action in ASK_CREDIT


def _hold_payouts(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    firm = _enforceable(queue, decision)
    if queue.books.standings[firm].hold:
        raise Refusal("already_held", f"the payouts of {firm} are held already")
    return queue.enforcement.restated(firm, hold=decision.decision_id)


def _release_payouts(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    firm = decision.subject
    if not queue.books.standings[firm].hold:
        raise Refusal("not_held", f"the payouts of {firm} are not held")
    _check_not_frozen(queue, firm)
    _check_nothing_overdue(queue, firm)
    return holds.release(queue.enforcement, firm, decision.decision_id)


def _impose_level(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Impose a level, or the same one anew. Its least duration runs from today."""
    firm, market = _enforceable(queue, decision), queue.books.market
    (level, forms), rules = LEVELS[decision.target], market.parameters
    if level < (current := queue.books.standings[firm].level):
        raise Refusal("level_lower", f"{firm} is at level {current}; lift that before imposing a lower one")
    days = (rules.level_1_days, rules.level_2_days, rules.level_3_days)[level - 1]
    return queue.enforcement.restated(firm, level=level, forms=forms, level_until=market.today + days * DAY)


def _lift_level(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    firm, standing = decision.subject, queue.books.standings[decision.subject]
    if not standing.level_until:
        raise Refusal("no_level", f"{firm} is at no enforcement level")
    if queue.books.market.today < standing.level_until:
        raise Refusal("level_too_recent", f"level {standing.level} of {firm} can be lifted from {standing.level_until}")
    return queue.enforcement.restated(firm, level=0, forms=(), level_until=None)


def _give_notice(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Give notice of the firm's missed calls. That of an unpaid invoice needs no decision."""
    firm, records = _enforceable(queue, decision), queue.enforcement
    report, noticed = records.reported[firm], records.breaches.noticed(firm)
    calls = (it for it in report.calls if it.call_id in report.missed and it.call_id not in noticed)
    missed = sorted((day_of(it.due), it.call_id, it.outstanding) for it in calls if it.due)
    if not missed or not breaches.takes_notice(records, firm):
        raise Refusal("nothing_to_notice", f"{firm} has no missed call without a notice, or is past notices")
    by_day = [(day, {key: left for _, key, left in own}) for day, own in groupby(missed, lambda it: it[0])]
    return chain.from_iterable(breaches.give_notice(records, firm, day, calls=own) for day, own in by_day)


def _excuse(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Excuse a day's breaches. Credit sees the decision too, and stops counting that day's Late Payments."""
    firm, records, day = _enforceable(queue, decision), queue.enforcement, date.fromisoformat(decision.target)
    excused = [it for it in records.breaches.of(firm) if it.day == day]
    if not excused and day not in records.reported[firm].late_payments:
        raise Refusal("no_late_payment", f"{firm} has no breach or Late Payment of {day} that counts")
    return chain.from_iterable(breaches.close(records, it, "excused") for it in excused)


def _reinstate(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """End a default whose debts have been paid, and whose calls have been met."""
    firm, records = _enforceable(queue, decision), queue.enforcement
    defaults = [it for it in records.breaches.of(firm) if it.state == "defaulted"]
    if not defaults:
        raise Refusal("not_in_default", f"{firm} is not in default")
    _check_not_terminated(queue, firm)
    _check_nothing_overdue(queue, firm)
    if missed := records.reported[firm].missed:
        raise Refusal("firm_under_call", f"{firm} has not met {missed[0]}")
    if lost := sum(queue.books.written_off.get(firm, {}).values()):
        raise Refusal("debt_written_off", f"{dollars(lost)} of the debt of {firm} was written off, and is not paid")
    return chain.from_iterable(breaches.close(records, it, "reinstated") for it in defaults)


def _terminate(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """End a firm's registration. All its invoices are overdue from then on, so they are drawn for at once."""
    firm, records = _enforceable(queue, decision), queue.enforcement
    _check_not_terminated(queue, firm)
    _check_not_frozen(queue, firm)
    if records.breaches.standing(firm) != "default":
        report = records.reported.get(firm)
        if not report or len(report.late_payments) < REVOKING_COUNT:
            raise Refusal("no_grounds", f"{firm} is not in default, and has fewer than {REVOKING_COUNT} Late Payments")
    return _terminated(records, firm)


def _terminated(records: Enforcement, firm: CounterPartyId) -> Iterator[Event]:
    books, today = records.books, records.books.market.today
    ended = books.standings[firm].ended or today
    yield from records.restated(firm, standing="terminated", ended=ended, revoked=True, revoked_on=today)
    yield from collection.collect(books, firm)


def _leave(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """End a firm's registration by its own wish. Its invoices keep their dates."""
    firm, books = _enforceable(queue, decision), queue.books
    if books.standings.has_ended(firm):
        raise Refusal("already_ended", f"{firm} has left, or was terminated")
    if not books.standings.is_good(firm):
        raise Refusal("in_breach", f"{firm} cannot leave by its own wish while it is in breach or default")
    _check_nothing_overdue(queue, firm)
    return queue.enforcement.restated(firm, standing="left", ended=books.market.today)


def _close_out(queue: DecisionQueue, decision: DecisionEntered) -> Events:
    """Close a firm out. It can be done again for what has come since, such as the last interest on its cash."""
    firm = _enforceable(queue, decision, if_closed_out=close_out.is_anything_held(queue.books, decision.subject))
    if not queue.books.standings.has_ended(firm):
        raise Refusal("not_ended", f"{firm} has neither left nor been terminated")
    _check_not_frozen(queue, firm)
    close_out.check_nothing_can_fall_due(queue.books, queue.recent, queue.enforcement.reported[firm])
    return close_out.close_out(queue.enforcement, firm, decision.decision_id)


def _enforceable(queue: DecisionQueue, decision: DecisionEntered, if_closed_out: bool = False) -> CounterPartyId:
    """The firm that a decision names. Raises Refusal if it is none, is closed out, or the rules have no enforcement."""
    firm, books = decision.subject, queue.books
    if not books.market.parameters.enforcement:
        raise Refusal("no_enforcement", "the rulebook has no enforcement; set the parameter `enforcement`")
    if firm not in books.market.members:
        raise Refusal("unknown_subject", f"{firm} is not a counter-party")
    if books.standings[firm].standing == "closed_out" and not if_closed_out:
        raise Refusal("already_ended", f"{firm} is closed out")
    return firm


def _check_not_terminated(queue: DecisionQueue, firm: CounterPartyId) -> None:
    if queue.books.standings.is_revoked(firm):
        raise Refusal("already_ended", f"{firm} was terminated")


def _check_not_frozen(queue: DecisionQueue, firm: CounterPartyId) -> None:
    if firm in queue.books.frozen:
        raise Refusal("firm_frozen", f"{firm} is frozen")


def _check_nothing_overdue(queue: DecisionQueue, firm: CounterPartyId) -> None:
    if overdue := queue.books.overdue_total(firm):
        raise Refusal("firm_overdue", f"{firm} has {dollars(overdue)} overdue")


ACTIONS: dict[Action, Callable[[DecisionQueue, DecisionEntered], Events]] = {
    "hold_payouts": _hold_payouts,
    "release_payouts": _release_payouts,
    "impose_level": _impose_level,
    "lift_level": _lift_level,
    "give_notice": _give_notice,
    "excuse": _excuse,
    "reinstate": _reinstate,
    "terminate": _terminate,
    "leave": _leave,
    "close_out": _close_out,
}
