"""The stress test: what would be lost if a counter-party never paid again, and who would bear it through uplift.

Each defaults in turn, and the two largest together. Nothing is played: a loss is read off the firm's exposure, and
shared as the forecast shares the uplift that it does not play. A firm that has defaulted already also shows what it has
cost so far.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_auctions.forward import AuctionsForward
from wattfall_core import accounts
from wattfall_core.billing import Defaults
from wattfall_core.declaration import Report
from wattfall_core.events.billing import Cycle
from wattfall_core.events.credit import Status
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.payments import Need
from wattfall_core.events.standing import Standings
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, allocate, divide, dollars, in_order, plain, summed
from wattfall_core.times import local
from wattfall_core.wording import a_few
from wattfall_credit.events import Figure, FigureStated
from wattfall_credit.formulas import as_reported, shortfall, status_of, uplift_in_exposure
from wattfall_credit.levels import cover
from wattfall_credit.service import Credit
from wattfall_forecast.projection import project_uplift
from wattfall_forecast.sales import expected_sales
from wattfall_forecast.service import Forecast
from wattfall_payments.books import Books
from wattfall_payments.service import Payments
from wattfall_runtime.past import services_as_of
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.listing import Row
from wattfall_studies.past_losses import WAYS, PastLoss, bearer_of, past_loss
from wattfall_studies.study import LABELS, UNNAMED, Study, check_firms, incomplete_fce
from wattfall_studies.tally import TALLIED, Tally, service_of
from wattfall_uplift.forward import UpliftForward

RANKING = Report(
    "The loss that each default would leave, and whom it would push into a call",
    "rank# defaulter second_defaulter owes$ credit$ security$ crr_sale$ loss$ foreseen$ largest_bearer bears$"
    " calls# called_for$ pushed_into_call status lost_so_far$ may_follow$",
)
BEARERS = Report(
    "Who would bear a default",
    "counter_party bears$ exposure_before$ exposure_after$ security$ status_before status_after"
    " cut$ funded$ lost$ foreseen$",
)


class Circumstances(NamedTuple):
    """What else bears on a default: freezes, enforcement levels, the figures that are stated, and the firms' CRRs."""

    frozen: set[CounterPartyId]
    standings: Standings
    stated_for: Callable[[CounterPartyId], Mapping[Figure, FigureStated]]
    auctions: AuctionsForward


class Loss(NamedTuple):
    """What a counter-party would owe at its default, and what would cover that."""

    owes: Cents
    credit: Cents  # its own money that the operator holds, or would withhold
    security: Cents
    uncovered: Cents  # of its unpaid invoices, if it is overdue already
    due_date: date  # of its first invoice to go unpaid
    arrived: Cents  # the part of its exposure that has been paid, and that DIE still counts
    past: PastLoss
    crr_sale: Cents = 0  # what its CRRs are expected to bring

    @property
    def amount(self) -> Cents:
        """What would be left for others to bear."""
        return max(0, self.owes - self.credit - self.security - self.crr_sale)

    @property
    def foreseen(self) -> Cents:
        """The part of that which the forecast already expects to stay unpaid."""
        return max(0, min(self.amount, self.uncovered - self.crr_sale))

    @property
    def may_follow(self) -> Cents:
        """The part of it that has not yet passed a cut-off."""
        return max(0, self.amount - self.past.unpaid)

    @property
    def unfunded(self) -> Cents:
        """What the forecast has still to raise from others for it."""
        return max(0, self.foreseen + self.past.written_off - self.past.total("funded") - self.past.total("lost"))


def losses(tally: Tally, books: Books, others: Circumstances) -> dict[CounterPartyId, Loss]:
    """Each counter-party's loss, were it to stop paying today."""
    open_invoices = defaultdict(list)
    for cycle, invoice, left in tally.open_invoices():
        open_invoices[tally.market.counter_party(invoice.participant_id)].append((cycle, left))
    known = {
        firm: _loss(tally, firm, members, open_invoices[firm], past_loss(books, firm))
        for firm, members in sorted(tally.members().items())
    }
    # The forecast has the sales of those that are overdue already.
    debtors = {firm for firm in known if tally.exposures[firm].past_due}
    since = {firm: it.due_date for firm, it in known.items() if it.amount and firm not in debtors}
    for sale in (*tally.forecast.sales, *expected_sales(tally.market, others.auctions, since, others.frozen, debtors)):
        loss = known[sale.counter_party]
        known[sale.counter_party] = loss._replace(crr_sale=loss.crr_sale + sale.amount)
    return known


def _loss(
    tally: Tally,
    firm: CounterPartyId,
    members: list[ParticipantId],
    open_invoices: list[tuple[Cycle, Cents]],
    past: PastLoss,
) -> Loss:
    position, today = tally.exposures[firm], tally.market.today
    first_due = min((cycle.due_date for cycle, left in open_invoices if left > 0), default=None)
    # A credit invoice is netted or withheld only if it is paid out after the firm is first overdue.
    overdue_from = date.min if position.past_due else first_due or date.max
    credits = -sum(left for cycle, left in open_invoices if left < 0 and cycle.payout_date > overdue_from)
    credit = tally.credit_of(firm) + credits
    uncovered = position.unpaid - credit - position.security if position.past_due else 0
    if (tpe := position.liability) is not None:
        # TPE has no DIE, and has netted the credit invoices in EAL. Nobody is owed the independent amount or PUL.
        owes = max(position.past_due, tpe.get("tpe", 0) - tpe.get("ia", 0) - tpe.get("pul", 0))
        return Loss(owes, credit - credits, position.security, uncovered, first_due or today, 0, past)
    # Exposure counts each unpaid invoice once, so what it counts beyond the ledger's receivable has been paid.
    receivable = -sum(tally.owed_to(accounts.receivable, it) for it in members)
    arrived = max(0, min(position.fce, position.die + position.unpaid - receivable))
    owes = position.exposure - position.independent_amount - position.uplift - arrived
    return Loss(owes, credit, position.security, uncovered, first_due or today, arrived, past)


class Burden(NamedTuple):
    """What a firm would bear beyond today's forecast, and its exposure and status then."""

    bears: Cents
    exposure: Cents
    status: Status
    shortfall: Cents  # of its security


class LossSharing:
    """Shares losses by uplift. A loss queues behind what the forecast already expects, so the two share the cap."""

    def __init__(
        self,
        tally: Tally,
        defaults: Defaults,
        uplift: UpliftForward,
        others: Circumstances,
        losses: Mapping[CounterPartyId, Loss],
    ) -> None:
        self._tally, self._uplift, self._others, self._losses = tally, uplift, others, losses
        self._defaulters = {*defaults.defaulters, *(it for it in losses if tally.exposures[it].past_due)}
        self._queue = self._needs_left_to_uplift(defaults.needs)
        self._before = self._uplift_with({})

    def burdens(self, defaulting: Mapping[CounterPartyId, Loss]) -> dict[CounterPartyId, Burden]:
        """What these defaults together would add for each other firm. A bearer that no activity names is blank."""
        rules, forecast = self._tally.market.parameters, self._tally.forecast
        uncovered = {firm: loss for firm, loss in defaulting.items() if loss.amount}
        after, burdens = self._uplift_with(uncovered) if uncovered else self._before, {}
        for firm in sorted({*after.uplift_within_year, *after.uplift_later} - defaulting.keys()):
            more = [new - old for old, new in zip(_terms(self._before, firm), _terms(after, firm), strict=True)]
            if any(more):
                terms = (max(0, now + it) for now, it in zip(_terms(forecast, firm), more, strict=True))
                burdens[firm] = self._burden(firm, more[0] + more[1], uplift_in_exposure(rules, *terms))
        return burdens

    def _burden(self, firm: CounterPartyId, bears: Cents, uplift: Cents) -> Burden:
        """Where a firm stands with this much uplift in its exposure (Protocols 16.11.5).

        Its security must cover its level's part of that exposure, and under TPE also NPE and what is locked.
        """
        rules, position, stated = (
            self._tally.market.parameters,
            self._tally.exposures[firm],
            self._others.stated_for(firm),
        )
        level, arrived = self._others.standings[firm].level, self._losses[firm].arrived if firm else 0
        exposure, set_aside = position.exposure - position.uplift + uplift, 0
        if (tpe := position.liability) is not None:
            set_aside = position.security - tpe.get("tpes", 0) - tpe.get("remainder_collateral", 0)
            level = it.stated // 100 if (it := stated.get("enforcement_level")) else level
            exposure = position.exposure if "pul" in stated else exposure
        lacking = shortfall(cover(rules, level, exposure).total + set_aside, position.security, arrived)
        status = status_of(rules, exposure, position.security, position.status == "default", arrived)
        lacks_form = position.status == "call" and self._others.standings[firm].forms
        if status != "default" and (lacking or lacks_form):
            status = "call"
        return Burden(bears, exposure, as_reported(status, position.incomplete), lacking)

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
    # An unknown event may change a loss.
    chain, workers = await services_as_of(journal, TALLIED, as_of, known_only=True, recorded_only=True)
    tally, books, current = Tally(workers), service_of(workers, Payments).books, service_of(workers, Forecast).current
    stated_for = service_of(workers, Credit).records.all_stated
    others = Circumstances(books.frozen, books.standings, stated_for, current.auctions)
    behind = bool(chain.backlog) and not as_of
    check_firms((("FIRM", it) for it in firms), tally.market.participants.values())
    known = losses(tally, books, others)
    sharing = LossSharing(tally, current.defaults, current.uplift, others, known)
    if firms:
        defaulting = {firm: known[firm] for firm in firms}
        burdens = sharing.burdens(defaulting)
        borne = _already_borne(tally, known, defaulting)
        rows = _bearer_rows(tally, burdens, borne)
        notes = [
            *_notes(tally, behind, UNNAMED in burdens),
            *_of_past_losses(known, defaulting),
            *_each_loss(defaulting, borne),
        ]
        return Study(BEARERS, rows, notes, tally.market.today, summary=_ranking_row(tally, defaulting, burdens))
    ranked = sorted(known, key=lambda it: _severity(known[it]), reverse=True)
    cases = {"": ranked[:2]} if len(ranked) > 1 else {}
    cases |= {str(rank): [firm] for rank, firm in enumerate(ranked, 1)}
    rows, unnamed = [], False
    for rank, case in cases.items():
        defaulting = {firm: known[firm] for firm in case}
        burdens = sharing.burdens(defaulting)
        rows.append({"rank": rank} | _ranking_row(tally, defaulting, burdens))
        unnamed |= UNNAMED in burdens
    notes = list(_notes(tally, behind, unnamed))
    if costly := [firm for firm in ranked if known[firm].past.amount]:
        notes.append(f"Firms that have already left a loss: {a_few(costly)}. Test one alone to see who bears it.")
    return Study(RANKING, rows, notes, tally.market.today)


def _severity(loss: Loss) -> tuple[Cents, ...]:
    return loss.amount, loss.past.amount, loss.owes - loss.credit - loss.security


def _ranking_row(
    tally: Tally, defaulting: Mapping[CounterPartyId, Loss], burdens: Mapping[CounterPartyId, Burden]
) -> Row:
    short = {
        firm: it.shortfall
        for firm, it in burdens.items()
        if firm and it.status == "call" != tally.exposures[firm].status
    }
    largest = max(burdens, key=lambda it: burdens[it].bears, default=None)
    totals = {
        it: sum(getattr(loss, it) for loss in defaulting.values()) for it in ("owes", "credit", "security", "crr_sale")
    }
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
        "status": "" if second else tally.exposures[first].status,
        "lost_so_far": plain(sum(it.past.amount for it in defaulting.values())),
        "may_follow": plain(sum(it.may_follow for it in defaulting.values())),
    }


_Borne = Mapping[tuple[CounterPartyId, str], Cents]  # by bearer and column


def _already_borne(
    tally: Tally, known: Mapping[CounterPartyId, Loss], defaulting: Mapping[CounterPartyId, Loss]
) -> _Borne:
    """What the named firms have cost each bearer, and their part of what the forecast expects it to bear."""
    borne = Counter[tuple[CounterPartyId, str]]()
    for loss in defaulting.values():
        borne.update({(firm, way): amount for (firm, way), amount in loss.past.borne.items()})
    expected = summed((bearer_of(tally.market, party), amount) for party, amount in tally.forecast.bears.items())
    for firm in [it for it in expected if it in known and tally.exposures[it].past_due]:
        # The uplift that a debtor is invoiced comes back to the others, and so would count twice.
        expected[firm] = max(0, expected[firm] - sum(_terms(tally.forecast, firm)[:2]))
    own, whole = (sum(it.unfunded for it in each.values()) for each in (defaulting, known))
    if own and (total := sum(expected.values())):
        shares = allocate(divide(total * own, whole), expected)
        borne.update({(firm, "foreseen"): amount for firm, amount in shares.items() if amount})
    return borne


def _bearer_rows(tally: Tally, burdens: Mapping[CounterPartyId, Burden], borne: _Borne) -> list[Row]:
    """Those who would bear most come first, and then those who have borne most."""
    in_all, ranked = summed((firm, amount) for (firm, _), amount in borne.items()), []
    for firm in sorted({*burdens, *in_all}):
        position = tally.exposures[firm]
        burden = burdens.get(firm) or Burden(0, position.exposure, position.status, 0)
        amounts = map(plain, (position.exposure, burden.exposure, position.security))
        credit = ("",) * 5 if firm in LABELS else (*amounts, position.status, burden.status)
        past = (plain(borne.get((firm, it), 0)) for it in (*WAYS, "foreseen"))
        cells = LABELS.get(firm, firm), plain(burden.bears), *credit, *past
        ranked.append(((-burden.bears, -in_all.get(firm, 0)), dict(zip(BEARERS.columns, cells, strict=True))))
    return [row for _, row in sorted(ranked, key=lambda it: it[0])]


def _of_past_losses(known: Mapping[CounterPartyId, Loss], defaulting: Mapping[CounterPartyId, Loss]) -> Iterator[str]:
    costly = {firm: loss for firm, loss in defaulting.items() if loss.past.amount}
    for firm, loss in costly.items():
        cut, funded, lost = (dollars(loss.past.total(it)) for it in WAYS)
        yield (
            f"{firm} has already left {dollars(loss.past.amount)} unpaid. Payees still wait for {cut} of it, others "
            f"have funded {funded}, and {lost} is lost for good. A further {dollars(loss.may_follow)} may follow."
        )
    if costly and any(loss.past.amount or loss.unfunded for firm, loss in known.items() if firm not in defaulting):
        yield "Other firms have short-paid too. A cycle that they share, and the forecast, are divided pro rata."


def _each_loss(defaulting: Mapping[CounterPartyId, Loss], borne: _Borne) -> Iterator[str]:
    """The forecast shares out neither what is funded already, nor what it leaves with the payees."""
    foreseen = sum(amount for (_, column), amount in borne.items() if column == "foreseen")
    shares = allocate(foreseen, {firm: it.unfunded for firm, it in defaulting.items()}) if foreseen else {}
    for firm, loss in defaulting.items():
        held = f"{dollars(loss.credit)} of credit and {dollars(loss.security)} of security"
        held += f", and an estimated {dollars(loss.crr_sale)} from its CRRs" if loss.crr_sale else ""
        share = min(shares.get(firm, 0), loss.foreseen)
        shared = f" The forecast already shares out {dollars(share)} of it." if share else ""
        yield f"{firm} would owe {dollars(loss.owes)} against {held}: a loss of {dollars(loss.amount)}.{shared}"


def _notes(tally: Tally, behind: bool, unnamed: bool) -> Iterator[str]:
    market, rules = tally.market, tally.market.parameters
    assert market.rules
    yield f"The books of {market.rules.market} on {market.today}, under {market.rules.rulebook}."
    if behind:
        yield f"Credit and the forecast are behind the journal, so this is as far as they reach: {local(market.now)}."
    if rules.uplift_method == "none" or rules.uplift_cap == 0:
        stays = "What refunds do not repay" if rules.refunds else "A loss"
        yield f"These rules have no uplift. {stays} stays with the payees who are cut, and pushes nobody into a call."
    elif rules.refunds:
        yield "Each loss is uplifted whole. Refunds from auction revenue would take some off, at the cost of load."
    if rules.repossession_expected:
        yield f"A defaulter's CRRs are estimated at their latest clearing prices, less {rules.lot_haircut_percent}%."
    if profiled := sum(it.liability is not None for it in tally.exposures.values()):
        yield f"Firms that are measured by Total Potential Exposure, and not by the simplified one: {profiled:,}."
    if unnamed:
        yield "No activity is known of any firm that would be left, so neither bearers nor calls can be named."
    yield from incomplete_fce(tally)
