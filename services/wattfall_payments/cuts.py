"""Who goes short when a cycle's cash is missing (Protocols 9.4.3(d), 9.9.2)."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

from wattfall_core.events.billing import ADVANCE, AUCTION_REVENUE, BALANCING_ACCOUNT, FEES
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import Cents, allocate, in_order, less, summed
from wattfall_core.trace import Trace, figure, split
from wattfall_payments.cycle_book import CycleBook

_MOST_NAMED = 10


@dataclass(frozen=True)
class Cuts:
    paid: dict[ParticipantId, Cents]
    cuts: dict[str, Cents]
    paid_trace: Trace
    cut_trace: Trace | None


def cut_credits(credits: Mapping[ParticipantId, Cents], unpaid: Cents) -> dict[ParticipantId, Cents]:
    """Share missing cash among payees, pro rata."""
    return less(credits, allocate(sum(credits.values()) - unpaid, credits))


def cuts_of(book: CycleBook, unpaid: Cents, exempted: Container[ParticipantId]) -> Cuts:
    """Ordinary credits bear the loss first, then the funds' parts, RMR, fees and exempt payees.

    Auction payees bear none.
    """
    cycle = book.cycle
    payees = [it for it in cycle.invoices if it.amount < 0]
    invoiced = summed((it.participant_id, -it.amount) for it in payees)
    rmr = summed((it.participant_id, it.rmr) for it in payees if it.participant_id not in exempted)
    netted = summed((it.participant_id, book.netted.get(it.invoice_id, 0)) for it in payees)
    exempt = less({payee: owed for payee, owed in invoiced.items() if payee in exempted}, netted)
    ordinary = less(less(less(invoiced, rmr), netted), exempt)
    borne = in_order(
        unpaid,
        [
            ("ordinary", 0 if cycle.kind == "auction" else sum(ordinary.values())),
            (AUCTION_REVENUE, cycle.keeps.get(AUCTION_REVENUE, 0)),
            (BALANCING_ACCOUNT, cycle.keeps.get(BALANCING_ACCOUNT, 0)),
            ("rmr", sum(rmr.values())),
            (FEES, cycle.keeps.get(FEES, 0)),
            ("exempt", 0 if cycle.kind == "auction" else sum(exempt.values())),
            (ADVANCE, unpaid),
        ],
    )
    ordinary_cuts, rmr_cuts = cut_credits(ordinary, borne.pop("ordinary", 0)), cut_credits(rmr, borne.pop("rmr", 0))
    exempt_cuts = cut_credits(exempt, borne.pop("exempt", 0))
    payee_cuts = summed([*ordinary_cuts.items(), *rmr_cuts.items(), *exempt_cuts.items()])
    paid, cuts = less(less(invoiced, netted), payee_cuts), payee_cuts | borne

    owed = figure(f"Credits invoiced in {cycle.cycle_id}", invoiced)
    offsets = figure("Netted against the firm's unpaid invoices", netted, section="9.4.3(c)")
    if not unpaid:
        return Cuts(paid, cuts, figure("Paid in full", paid, owed, offsets), None)
    missing = figure(
        "Unpaid at the cut-off",
        unpaid,
        *_largest(book.unpaid),
        *(figure("Borrowed on the line of credit", -sum(it.values()), section="9.4.4(3)") for it in book.rights),
        note="after late payments, draws on security and offsets",
    )
    parts = (
        _share("ordinary credits", ordinary, ordinary_cuts, missing),
        _share("RMR", rmr, rmr_cuts, missing),
        _share("exempt credits", exempt, exempt_cuts, missing),
    )
    senior = figure("Borne by the operator's account", borne, missing, note="what the payees before it could not bear")
    return Cuts(
        paid,
        cuts,
        figure(
            "Paid at the cut-off", paid, offsets, *parts, section="9.9.2" if cycle.kind == "auction" else "9.4.3(d)"
        ),
        figure("Cut", cuts, owed, offsets, *parts, senior, formula="credits − netted − paid", section="9.4.3(d)"),
    )


def _share(name: str, owed: dict[ParticipantId, Cents], cuts: Mapping[ParticipantId, Cents], missing: Trace) -> Trace:
    if not cuts:
        return figure(f"Paid on {name}", owed, note="in full")
    whole = figure(f"all payees' {name}", sum(owed.values()))
    short = figure("Missing cash that they bear", sum(cuts.values()), missing)
    cash = figure(f"cash for {name}", sum(owed.values()) - sum(cuts.values()), whole, short, formula="owed − missing")
    paid = {payee: amount - cuts.get(payee, 0) for payee, amount in owed.items()}
    return split(f"Paid on {name}", paid, cash, figure(f"own {name}", owed), whole)


def _largest(unpaid: Mapping[InvoiceId, Cents]) -> Iterator[Trace]:
    """Every payee's explanation repeats these, so a long list is cut short."""
    ranked = sorted(unpaid.items(), key=lambda it: -it[1])
    yield from (figure(f"Invoice {invoice_id}", left) for invoice_id, left in ranked[:_MOST_NAMED])
    if rest := ranked[_MOST_NAMED:]:
        yield figure(f"{len(rest):,} smaller ones, in the debts report", sum(left for _, left in rest))
