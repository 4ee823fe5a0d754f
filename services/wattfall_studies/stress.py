"""The stress test: what would be lost if a counter-party never paid again, and who would bear it through uplift.

Each defaults in turn, and the two largest together. Nothing is played: a loss is read off the firm's exposure, and
shared as the forecast shares the uplift that it does not play.
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core import accounts
from wattfall_core.billing import Defaults
from wattfall_core.declaration import Report
from wattfall_core.events.billing import Cycle
from wattfall_core.events.credit import Status
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, dollars, in_order, plain
from wattfall_core.state import Fold
from wattfall_core.times import local
from wattfall_credit.formulas import as_reported, status_of, uplift_in_exposure
from wattfall_forecast.projection import project_uplift
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.past import entries_through
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.listing import Row
from wattfall_studies.study import LABELS, UNNAMED, Study, check_firms, incomplete_fce
from wattfall_studies.tally import Tally
from wattfall_uplift.forward import UpliftForward

RANKING = Report(
    "The loss that each default would leave, and whom it would push into a call",
    "rank# defaulter second_defaulter owes$ credit$ security$ loss$ foreseen$ largest_bearer bears$"
    " calls# called_for$ pushed_into_call",
)
BEARERS = Report(
    "Who would bear a default",
    "counter_party bears$ exposure_before$ exposure_after$ security$ status_before status_after",
)


class Loss(NamedTuple):
    """What a counter-party would owe at its default, and what would cover that."""

    owes: Cents
    credit: Cents  # its own money that the operator holds, or would withhold
    security: Cents
    foreseen: Cents  # the part that the forecast already shares out, since the firm is overdue
    due_date: date  # of its first invoice to go unpaid
    arrived: Cents  # the part of its exposure that has been paid, and that DIE still counts

    @property
    def amount(self) -> Cents:
        """What would be left for others to bear."""
        return max(0, self.owes - self.credit - self.security)


def losses(tally: Tally) -> dict[CounterPartyId, Loss]:
    """Each counter-party's loss, were it to stop paying today."""
    open_invoices = defaultdict(list)
    for cycle, invoice, left in tally.unsettled.invoices():
        open_invoices[tally.market.counter_party(invoice.participant_id)].append((cycle, left))
    return {firm: _loss(tally, firm, members, open_invoices[firm]) for firm, members in sorted(tally.members().items())}


def _loss(
    tally: Tally, firm: CounterPartyId, members: list[ParticipantId], open_invoices: list[tuple[Cycle, Cents]]
) -> Loss:
    position, today = tally.exposures[firm], tally.market.today
    first_due = min((cycle.due_date for cycle, left in open_invoices if left > 0), default=None)
    # A credit invoice is netted or withheld only if it is paid out after the firm is first overdue.
    overdue_from = date.min if position.past_due else first_due or date.max
    credits = -sum(left for cycle, left in open_invoices if left < 0 and cycle.payout_date > overdue_from)
    credit = tally.credit_of(firm) + credits
    # Exposure counts each unpaid invoice once, so what it counts beyond the ledger's receivable has been paid.
    receivable = -sum(tally.balances.owed_to(accounts.receivable, it) for it in members)
    arrived = max(0, min(position.fce, position.die + position.unpaid - receivable))
    owes = position.exposure - position.independent_amount - position.uplift - arrived
    foreseen = max(0, min(owes, position.unpaid) - credit - position.security) if position.past_due else 0
    return Loss(owes, credit, position.security, foreseen, first_due or today, arrived)


class Burden(NamedTuple):
    """What a firm would bear beyond today's forecast, and its exposure and status then."""

    bears: Cents
    exposure: Cents
    status: Status


class LossSharing:
    """Shares losses by uplift. A loss queues behind what the forecast already expects, so the two share the cap."""

    def __init__(
        self, tally: Tally, defaults: Defaults, uplift: UpliftForward, losses: Mapping[CounterPartyId, Loss]
    ) -> None:
        self._tally, self._uplift, self._losses = tally, uplift, losses
        self._defaulters = {*defaults.defaulters, *(it for it in losses if tally.exposures[it].past_due)}
        self._queue = self._needs_left_to_uplift(defaults.needs)
        self._before = self._uplift_with({})

    def burdens(self, defaulting: Mapping[CounterPartyId, Loss]) -> dict[CounterPartyId, Burden]:
        """What these defaults together would add for each other firm. A bearer that no activity names is blank."""
        tally, rules, forecast = self._tally, self._tally.market.parameters, self._tally.forecast
        uncovered = {firm: loss for firm, loss in defaulting.items() if loss.amount}
        after, burdens = self._uplift_with(uncovered) if uncovered else self._before, {}
        for firm in sorted({*after.uplift_within_year, *after.uplift_later} - defaulting.keys()):
            more = [new - old for old, new in zip(_terms(self._before, firm), _terms(after, firm), strict=True)]
            if any(more):
                terms = (max(0, now + it) for now, it in zip(_terms(forecast, firm), more, strict=True))
                position, arrived = tally.exposures[firm], self._losses[firm].arrived if firm else 0
                exposure = position.exposure - position.uplift + uplift_in_exposure(rules, *terms)
                status = status_of(rules, exposure, position.security, position.status == "default", arrived)
                burdens[firm] = Burden(more[0] + more[1], exposure, as_reported(status, position.incomplete))
        return burdens

    def _needs_left_to_uplift(self, needs: tuple[Need, ...]) -> list[Need]:
        """The needs that the forecast leaves to uplift: refunds take the oldest, and some are not yet cut off."""
        forecast = self._tally.forecast
        # What a defaulter is invoiced comes back to the others, and so would count twice.
        invoiced = (*forecast.uplift_within_year.items(), *forecast.uplift_later.items())
        total = sum(amount for firm, amount in invoiced if firm not in self._defaulters)
        left = in_order(total, ((need.cycle_id, need.amount) for need in reversed(needs)))
        queue = [need.model_copy(update={"amount": left[need.cycle_id]}) for need in needs if need.cycle_id in left]
        coming = Need(cycle_id="", kind="dam", due_date=self._tally.market.today, amount=total - sum(left.values()))
        return [*queue, coming] if coming.amount else queue

    def _uplift_with(self, defaulting: Mapping[CounterPartyId, Loss]) -> ForecastRevised:
        """The coming uplift, if these firms default too."""
        new = [
            Need(cycle_id=f"default of {firm}", kind="dam", due_date=loss.due_date, amount=loss.amount - loss.foreseen)
            for firm, loss in defaulting.items()
            if loss.amount > loss.foreseen
        ]
        needs = sorted([*self._queue, *new], key=lambda it: it.due_date)
        return project_uplift(self._tally.market, self._uplift, needs, tuple(sorted({*self._defaulters, *defaulting})))


def _terms(forecast: ForecastRevised, firm: CounterPartyId) -> list[Cents]:
    terms = forecast.uplift_within_year, forecast.uplift_later, forecast.uplift_in_later_years
    return [it.get(firm, 0) for it in terms]


async def stress_test(journal: Journal, firms: Sequence[CounterPartyId] = (), as_of: date | None = None) -> Study:
    """Every default, ranked by its loss. Or, if firms are named, who would bear the default of those together."""
    chain = Chain()
    tally, defaults, uplift = await _read(entries_through(journal, as_of, chain))
    behind = bool(chain.backlog) and not as_of
    check_firms((("FIRM", it) for it in firms), tally.market.participants.values())
    known = losses(tally)
    sharing = LossSharing(tally, defaults, uplift, known)
    if firms:
        defaulting = {firm: known[firm] for firm in firms}
        burdens = sharing.burdens(defaulting)
        return Study(
            BEARERS, _bearer_rows(tally, burdens), [*_notes(tally, behind, UNNAMED in burdens), *_each_loss(defaulting)]
        )
    ranked = sorted(known, key=lambda it: (-known[it].amount, known[it].credit + known[it].security - known[it].owes))
    cases = {"": ranked[:2]} if len(ranked) > 1 else {}
    cases |= {str(rank): [firm] for rank, firm in enumerate(ranked, 1)}
    rows, unnamed = [], False
    for rank, case in cases.items():
        defaulting = {firm: known[firm] for firm in case}
        burdens = sharing.burdens(defaulting)
        rows.append({"rank": rank} | _ranking_row(tally, defaulting, burdens))
        unnamed |= UNNAMED in burdens
    return Study(RANKING, rows, list(_notes(tally, behind, unnamed)))


async def _read(entries: AsyncIterator[Entry]) -> tuple[Tally, Defaults, UpliftForward]:
    market, defaults = Market(), Defaults()
    tally, uplift = Tally(market), UpliftForward(market)
    fold = Fold(market, *tally.states(), defaults, *uplift.states())
    wanted = fold.events
    async for entry in entries:
        entry.check_known()  # what it cannot read may change the losses
        for event in entry.events(wanted):
            fold.apply(event)
    return tally, defaults, uplift


def _ranking_row(
    tally: Tally, defaulting: Mapping[CounterPartyId, Loss], burdens: Mapping[CounterPartyId, Burden]
) -> Row:
    short = {
        firm: it.exposure - tally.exposures[firm].security
        for firm, it in burdens.items()
        if firm and it.status == "call" != tally.exposures[firm].status
    }
    largest = max(burdens, key=lambda it: burdens[it].bears, default=None)
    totals = {it: sum(getattr(loss, it) for loss in defaulting.values()) for it in ("owes", "credit", "security")}
    first, second, *_ = *defaulting, ""
    return {
        "defaulter": first,
        "second_defaulter": second,
        **{name: plain(total) for name, total in totals.items()},
        "loss": plain(sum(it.amount for it in defaulting.values())),
        "foreseen": plain(sum(it.foreseen for it in defaulting.values())),
        "largest_bearer": "" if largest is None else largest or LABELS[UNNAMED],
        "bears": "" if largest is None else plain(burdens[largest].bears),
        "calls": str(len(short)),
        "called_for": plain(sum(short.values())),
        "pushed_into_call": ", ".join(sorted(short, key=lambda it: -short[it])),
    }


def _bearer_rows(tally: Tally, burdens: Mapping[CounterPartyId, Burden]) -> list[Row]:
    rows = []
    for firm, burden in sorted(burdens.items(), key=lambda it: -it[1].bears):
        position = tally.exposures[firm]
        amounts = map(plain, (position.exposure, burden.exposure, position.security))
        credit = (*amounts, position.status, burden.status) if firm else ("",) * 5
        rows.append(dict(zip(BEARERS.columns, (firm or LABELS[UNNAMED], plain(burden.bears), *credit), strict=True)))
    return rows


def _each_loss(defaulting: Mapping[CounterPartyId, Loss]) -> Iterator[str]:
    for firm, loss in defaulting.items():
        cover = f"{dollars(loss.credit)} of credit and {dollars(loss.security)} of security"
        foreseen = f" The forecast already shares out {dollars(loss.foreseen)} of it." if loss.foreseen else ""
        yield f"{firm} would owe {dollars(loss.owes)} against {cover}: a loss of {dollars(loss.amount)}.{foreseen}"


def _notes(tally: Tally, behind: bool, unnamed: bool) -> Iterator[str]:
    market, rules = tally.market, tally.market.parameters
    assert market.rules
    yield f"The books of {market.rules.market} on {market.today}, under {market.rules.rulebook}."
    if behind:
        yield f"Credit and the forecast are behind the journal, so this is as far as they reach: {local(market.now)}."
    if rules.uplift_method == "none" or rules.uplift_cap == 0:
        yield "These rules have no uplift. A loss stays with the payees who are cut, and pushes nobody into a call."
    elif rules.refunds:
        yield "Each loss is uplifted whole. Refunds from auction revenue would take some off, at the cost of load."
    if unnamed:
        yield "No activity is known of any firm that would be left, so neither bearers nor calls can be named."
    yield from incomplete_fce(tally)
