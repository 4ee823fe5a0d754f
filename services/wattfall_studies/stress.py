"""The market-wide stress test: each counter-party defaults in turn, and the two largest together."""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from datetime import date

from wattfall_core.billing import Defaults
from wattfall_core.declaration import Report
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import dollars, plain
from wattfall_core.state import Fold
from wattfall_core.times import local
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.past import entries_through
from wattfall_runtime.ports import Journal
from wattfall_runtime.reports.listing import Row
from wattfall_studies.losses import Loss, losses
from wattfall_studies.sharing import Burden, Sharing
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


async def stress_test(journal: Journal, firms: Sequence[CounterPartyId] = (), as_of: date | None = None) -> Study:
    """Every default, ranked. Or, if firms are named, who bears the default of those together."""
    chain = Chain()
    tally, defaults, uplift = await _read(entries_through(journal, as_of, chain))
    behind = bool(chain.backlog) and not as_of
    check_firms((("FIRM", it) for it in firms), tally.market.participants.values())
    known = losses(tally)
    sharing = Sharing(tally, defaults, uplift, known)
    if firms:
        defaulting = {firm: known[firm] for firm in firms}
        burdens = sharing.burdens(defaulting)
        return Study(
            BEARERS, _bearers(tally, burdens), [*_notes(tally, behind, UNNAMED in burdens), *_each_loss(defaulting)]
        )
    ranked = sorted(known, key=lambda it: (-known[it].amount, known[it].credit + known[it].security - known[it].owes))
    cases = {"": ranked[:2]} if len(ranked) > 1 else {}
    cases |= {str(rank): [firm] for rank, firm in enumerate(ranked, 1)}
    rows, unnamed = [], False
    for rank, case in cases.items():
        defaulting = {firm: known[firm] for firm in case}
        burdens = sharing.burdens(defaulting)
        rows.append({"rank": rank} | _case(tally, defaulting, burdens))
        unnamed |= UNNAMED in burdens
    return Study(RANKING, rows, list(_notes(tally, behind, unnamed)))


async def _read(entries: AsyncIterator[Entry]) -> tuple[Tally, Defaults, UpliftForward]:
    market, defaults = Market(), Defaults()
    tally, uplift = Tally(market), UpliftForward(market)
    fold = Fold(market, *tally.states(), defaults, *uplift.states())
    wanted = fold.events
    async for entry in entries:
        for event in entry.events(wanted):
            fold.apply(event)
    return tally, defaults, uplift


def _case(tally: Tally, defaulting: Mapping[CounterPartyId, Loss], burdens: Mapping[CounterPartyId, Burden]) -> Row:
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


def _bearers(tally: Tally, burdens: Mapping[CounterPartyId, Burden]) -> list[Row]:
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
