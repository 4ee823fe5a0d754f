"""The documents behind the reports of the securitization charges' amounts and shares."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from wattfall_core.events.billing import invoice_id_in
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import ENERGY_PLACES, Cents, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_uplift.events import ChargeNoticed, ChargeShared
from wattfall_uplift.securitization.charges import Charges


class ChargesView(State):
    """Shows each notice, and each version of a charge by firm. It applies an event before `Charges` does."""

    def __init__(self, market: Market, charges: Charges, changes: Changes) -> None:
        self._market, self._charges, self._changes = market, charges, changes

    @applies
    def _noticed(self, event: ChargeNoticed) -> None:
        self._changes.show("securitization-amounts", event.key, partial(_notice, event))

    @applies
    def _shared(self, event: ChargeShared) -> None:
        before, firms = self._charges.charged(event.period), dict[CounterPartyId, list[ParticipantId]]()
        for party in sorted({*event.amounts, *before}):
            firms.setdefault(self._market.counter_party(party), []).append(party)
        for firm, members in firms.items():
            render = partial(_shares, event, before, self._market.today, firm, members)
            self._changes.show("securitization", f"{event.charge} {event.period} {event.number:03d} {firm}", render)


def _notice(notice: ChargeNoticed) -> Body:
    amount = plain(notice.amount)
    return {"charge": notice.charge, "effective": str(notice.since), "amount": amount, "trustee": notice.trustee}


def _shares(
    shared: ChargeShared,
    before: Mapping[ParticipantId, Cents],
    day: date,
    firm: CounterPartyId,
    members: Sequence[ParticipantId],
) -> Body:
    rows = []
    for party in members:
        billed = (amount := shared.amounts.get(party, 0)) - before.get(party, 0)
        rows.append(
            {
                "participant_id": party,
                "mwh": trimmed(shared.mwh.get(party, 0), ENERGY_PLACES),
                "amount": plain(amount),
                "billed": plain(billed),
                "invoice_id": invoice_id_in(shared.cycle_id, party) if billed else "",
            }
        )
    about = {"charge": shared.charge, "period": shared.period, "version": str(shared.number), "date": str(day)}
    return about | {"counter_party": firm, "market_amount": plain(sum(shared.amounts.values())), "rows": rows}
