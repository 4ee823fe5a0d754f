"""What a grant does to the books: lines for a day's next statement, or an invoice of its own. Each sums to nothing."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date

from wattfall_core.billing import invoices_of
from wattfall_core.events.base import Event
from wattfall_core.events.billing import (
    BALANCING_ACCOUNT,
    FEES,
    SECURITIZATION_KINDS,
    Cycle,
    CycleInvoiced,
    EnergyKind,
    Item,
)
from wattfall_core.events.disputes import ISSUER, Correction, Dispute, DisputeGranted, GrantShared
from wattfall_core.events.statements import ADMIN_FEE, ChargesAssessed, EnergyMarket, StatementsIssued
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.terms import energy_terms
from wattfall_core.trace import Trace, allocation, figure, sum_by_party
from wattfall_statements.charge_types import DISPUTE_SHARE
from wattfall_statements.days import Days, unpacked
from wattfall_statements.disputes.register import Invoices, correction_cycle

_SECTION = "9.14"
_SHARE = "Share of what was granted in a dispute"
_SHARED_OUT = ("card", "balancing", "uplift", *SECURITIZATION_KINDS)  # such a cycle splits a fixed sum
_OPERATORS = ("admin_fee", "late_fee")
CanBear = Callable[[ParticipantId], bool]


def charges(days: Days, dispute: Dispute, correction: Correction, can_bear: CanBear) -> Iterator[Event]:
    """The lines for the day's next statement. One that mended data corrects has none, and only has it issued.

    They are named after the decision, so that those who bear them do not learn whose dispute it was.
    """
    day, energy_market = dispute.items[correction.item].operating_day, dispute.filing.market
    assert day and energy_market, "it was judged on a statement"
    code, party = dispute.filing.charge_type, dispute.participant_id
    reference, daily = f"{correction.decision_id}.{day}", dict[str, dict[ParticipantId, Cents]]()
    if correction.means == "statement":
        daily[code] = {party: -correction.amount}
        if correction.bearer or code != ADMIN_FEE:  # a fee comes back out of the operator's fees
            shares = _shares(correction, _weights(days, day, energy_market, party, can_bear))
            line = code if code == ADMIN_FEE else DISPUTE_SHARE
            daily[line] = summed([*daily.get(line, {}).items(), *shares.parts.items()])
            yield GrantShared(reference=reference, trace=shares)
    yield ChargesAssessed(
        issuer=ISSUER, reference=reference, operating_day=day, market=energy_market, daily=daily, resettles=True
    )


def _weights(days: Days, day: date, energy_market: EnergyMarket, party: ParticipantId, can_bear: CanBear) -> Trace:
    """The others' load of the day. While none is known, the size of their statements.

    Those that cannot bear it are left out, unless nobody else is left: the day must still sum to nothing.
    """

    def latest(of: EnergyMarket) -> StatementsIssued | None:
        account = days.account(day, of)
        return unpacked(StatementsIssued, account.last) if account and account.last else None

    rtm = latest("rtm")
    if load := {
        it: energy for it, energy in (rtm.load if rtm else {}).items() if energy > 0 and it != party and can_bear(it)
    }:
        return figure(f"Load on {day}", load, unit="MWh")
    statements = latest(energy_market)
    assert statements
    sizes = {it: abs(sum(own.values())) for it, own in statements.amounts.items() if it != party}
    sizes = {it: size for it, size in sizes.items() if can_bear(it)} or sizes
    return figure("Size of its statement", sizes if any(sizes.values()) else dict.fromkeys(sizes, 1))


def _shares(correction: Correction, weights: Trace) -> Trace:
    note = f"decision {correction.decision_id}"
    if correction.bearer:
        return figure(
            _SHARE, {correction.bearer: correction.amount}, section=_SECTION, note=f"{note} names who bears it"
        )
    granted = figure("Granted", correction.amount)
    return allocation(_SHARE, granted, weights, "That of all who bear it", section=_SECTION, note=note)


def invoice(
    market: Market, invoices: Invoices, dispute: Dispute, grant: DisputeGranted, can_bear: CanBear
) -> CycleInvoiced:
    """The cycle that corrects an invoice, or a day that has closed."""
    own = [it for it in grant.corrections if it.means == "invoice"]
    whole, party = own[0].model_copy(update={"amount": sum(it.amount for it in own)}), dispute.participant_id
    disputed = invoices.find(dispute.filing.invoice_id, party)
    others: Mapping[ParticipantId, Cents] = {
        it: abs(amount)
        for it, amount in (disputed.amounts if disputed and disputed.kind in _SHARED_OUT else {}).items()
        if it != party and market.participants[it].role != "trustee" and can_bear(it)
    }
    note = f"decision {grant.decision_id}"
    parts = [figure(f"Granted in dispute {dispute.dispute_id}", {party: -whole.amount}, section=_SECTION, note=note)]
    if whole.bearer or others:
        parts.append(_shares(whole, figure("Size of its invoice in the disputed cycle", others)))
    net, cycle_id = sum_by_party("Correction after a dispute", *parts), correction_cycle(grant.decision_id)
    kind: EnergyKind = "settlement" if market.parameters.energy_invoicing == "netted" else "rtm"
    due, payout = energy_terms(market, kind, market.today)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind=kind,
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, net.parts),
        keeps=summed([(FEES if disputed and disputed.kind in _OPERATORS else BALANCING_ACCOUNT, net.total)]),
    )
    items = tuple(Item(description=it.label, amounts=summed(it.parts.items())) for it in parts)
    return CycleInvoiced(issuer="statements", cycle=cycle, items=items, trace=net)
