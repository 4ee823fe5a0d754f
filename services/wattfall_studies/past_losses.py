"""What a firm that has already defaulted has cost the others so far, and who is out of pocket."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from wattfall_core.events.billing import is_operator
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, allocate, divide, summed
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_studies.study import OPERATOR, UNNAMED

# A payee that still waits, a firm that has paid such a payee in the debtor's place, or one whose due was written off.
Way = Literal["cut", "funded", "lost"]
WAYS: tuple[Way, ...] = ("cut", "funded", "lost")
_Stake = tuple[str, Way, Cents]  # a party's part of what a cycle still owes, or has failed to pay


class PastLoss(NamedTuple):
    """What a firm has left unpaid past its cut-offs. `borne` adds up to `amount`."""

    unpaid: Cents
    written_off: Cents
    borne: Mapping[tuple[CounterPartyId, Way], Cents]

    @property
    def amount(self) -> Cents:
        return self.unpaid + self.written_off

    def total(self, way: Way) -> Cents:
        return sum(amount for (_, it), amount in self.borne.items() if it == way)


def past_loss(books: Books, firm: CounterPartyId) -> PastLoss:
    unpaid = {it: books.left(it) for it in books.overdue(firm) if books.book_of(it).cut_off}
    written_off = books.written_off.get(firm, {})
    unpaid_in, written_off_in = (
        summed((books.cycle_of.get(it, ""), amount) for it, amount in own.items()) for own in (unpaid, written_off)
    )
    borne = Counter[tuple[CounterPartyId, Way]]()
    for cycle_id in unpaid_in | written_off_in:
        book = books.cycles.get(cycle_id)  # release 0.1.0 dropped a cycle once its debt was written off
        for party, way, share in _shares(book, unpaid_in.get(cycle_id, 0), written_off_in.get(cycle_id, 0)):
            borne[bearer_of(books.market, party), way] += share
    return PastLoss(sum(unpaid.values()), sum(written_off.values()), +borne)


def bearer_of(market: Market, party: str) -> CounterPartyId:
    """The row of a study in which a participant, or one of the operator's accounts, counts."""
    return OPERATOR if is_operator(party) else market.counter_party(party)


def _shares(book: CycleBook | None, unpaid: Cents, written_off: Cents) -> Iterator[_Stake]:
    """Who bears one firm's debts in a cycle.

    A cycle does not record which debtor cut which payee, so each debt is shared among them all pro rata. But what is
    lost fell with debt that was written off, and is not put down to debt that still stands.
    """
    stakes = [it for it in _stakes(book) if it[2] > 0] if book else []
    fallen, standing = [it for it in stakes if it[1] == "lost"], [it for it in stakes if it[1] != "lost"]
    fell = sum(amount for _, _, amount in fallen)
    lost = divide(written_off * fell, fell + book.written_off) if book and fell else 0
    for debt, among in ((lost, fallen), (unpaid + written_off - lost, standing or [(UNNAMED, "lost", 1)])):
        for place, share in allocate(debt, {str(place): it[2] for place, it in enumerate(among)}).items():
            party, way, _ = among[int(place)]
            yield party, way, share


def _stakes(book: CycleBook) -> Iterator[_Stake]:
    # Uplift that was invoiced for other cycles' claims, and not collected, is the operator's to pass on.
    undelivered = sum(book.to_fund.values())
    forgone = sum(amount for own in book.lost_reserved.values() for amount in own.values())
    by_way: dict[Way, list[Mapping[str, Cents]]] = {
        "cut": [book.claims, {OPERATOR: undelivered}],
        "funded": [*book.rights],
        "lost": [book.lost_claims, *book.lost_rights.values(), {OPERATOR: forgone}],
    }
    for way, each in by_way.items():
        for party, amount in summed(it for amounts in each for it in amounts.items()).items():
            yield party, way, amount
