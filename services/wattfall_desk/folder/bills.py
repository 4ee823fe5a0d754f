"""What ERCOT's bills add to a firm's folder: its participants, and the rows of its credit tables."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from wattfall_balancing.events import ResourceTyped
from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_core.events.inputs.bills import CodeMapped, DamAwardsReceived, InvoiceReceived, StatementReceived
from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.model import ParticipantId
from wattfall_core.money import PRICE_PLACES
from wattfall_core.prices import Prices
from wattfall_core.state import Fold
from wattfall_credit.events import FirmInvoiceListed, InvoicePart, StatementIssued, VolumePriced
from wattfall_credit.liability.formulas import VALUE_PER_CENT
from wattfall_desk.folder.cache import Cache, digest_of
from wattfall_desk.folder.firm import ASSUMED, Firm
from wattfall_desk.shadow.codes import Codes, Kind
from wattfall_statements.charge_types import CHARGES, CRR_CHARGES
from wattfall_statements.columns import Columns, integers, taken
from wattfall_statements.days import Sources
from wattfall_statements.events import DeterminantsReported, RealTimePricesPublished
from wattfall_statements.received import Received
from wattfall_tables.words import folded

_Bill = StatementReceived | InvoiceReceived
_PricesOf = Callable[[Collection[date]], Sequence[Input]]  # loads the DAM prices of some days
_COMPUTED = "from awards and meters"  # the location of a priced volume that no table gives


def identified(
    inputs: Sequence[Input], asked: Sequence[str], in_files: Collection[str], last: DeskOpened | None
) -> tuple[list[Input], Sequence[str]]:
    """The inputs with each bill's participant found and registered, and the codes that name the firm.

    `in_files` are the holders in ERCOT's files of CRRs. Whoever no table lists is taken to be the firm's.
    """
    bills, with_data = [it for it in inputs if isinstance(it, _Bill)], _with_data(inputs)
    if not (bills or with_data):
        return list(inputs), asked
    codes, listed = _codes(inputs), {it.key: it for it in inputs if isinstance(it, ParticipantRegistered)}
    spellings = {it.upper(): it for it in (*in_files, *listed)}
    named = [spellings.get(it.upper(), it) for text in asked for it in text.replace(",", " ").split()]
    holders = {it.key for it in listed.values() if it.role == "crrah"} | set(named).intersection(in_files)
    qses = with_data or {it.key for it in listed.values() if it.role == "qse"}
    only_crrs = _only_crrs(bills, codes)
    candidates = {True: holders or set(in_files), False: qses}
    parties = _parties(bills, codes, listed, {*in_files, *listed, *with_data}, only_crrs, candidates)
    billed = {parties[it.account]: it for it in bills}
    asked = asked or sorted(billed.keys() & listed.keys())
    unlisted = sorted({*billed, *(() if listed else with_data)} - listed.keys())
    firm = _firm_named(inputs, listed, named or list(asked), last, [*unlisted, *in_files])
    assumed = [
        ParticipantRegistered(
            source=ASSUMED,
            participant_id=it,
            name=it,
            role="crrah" if it in in_files or (it in billed and billed[it].account in only_crrs) else "qse",
            counter_party=firm,
        )
        for it in unlisted
    ]
    points = {it.resource: it.point for it in inputs if isinstance(it, ResourceTyped)}
    return [*assumed, *(_located(it, parties, points, codes) for it in inputs)], asked


def _codes(inputs: Sequence[Input]) -> Codes:
    return Codes({it.key: it.read_as for it in inputs if isinstance(it, CodeMapped)})


def _with_data(inputs: Sequence[Input]) -> set[ParticipantId]:
    awarded = {award.participant_id for it in inputs if isinstance(it, DamAwardsReceived) for award in it.awards}
    return awarded.union(*(it.rows.names("participant") for it in inputs if isinstance(it, DeterminantsReported)))


def _only_crrs(bills: Sequence[_Bill], codes: Codes) -> set[str]:
    """The accounts whose statements have lines for CRRs and none for energy."""
    lines = {
        (it.account, codes.charge_type(line.code))
        for it in bills
        if isinstance(it, StatementReceived)
        for line in it.lines
    }
    return {who for who, code in lines if code in CRR_CHARGES} - {who for who, code in lines if code in CHARGES}


def _parties(
    bills: Sequence[_Bill],
    codes: Codes,
    listed: Mapping[str, ParticipantRegistered],
    known: Collection[str],
    only_crrs: Collection[str],
    candidates: Mapping[bool, Collection[str]],
) -> dict[str, ParticipantId]:
    """Each account's participant: by `bill_codes`, by its id or its name, or as the only one of its role left over."""
    by_id, parties = {folded(it): it for it in sorted(known)}, dict[str, ParticipantId]()
    for account, name in sorted({(it.account, folded(it.name)) for it in bills}):
        namesakes = [it.key for it in listed.values() if folded(it.name) == name]
        found = codes.mapped(account) or (
            account if account in known else by_id.get(folded(account)) or by_id.get(name)
        )
        if found := found or (namesakes[0] if len(namesakes) == 1 else ""):
            parties[account] = found
    accounts = {it.account for it in bills}
    for is_holder, own in candidates.items():
        strangers = [it for it in accounts if it not in parties and (it in only_crrs) == is_holder]
        if len(strangers) == len(spare := set(own) - set(parties.values())) == 1:
            parties[strangers[0]] = spare.pop()
    return {it: parties.get(it, it) for it in accounts}


def _firm_named(
    inputs: Sequence[Input],
    listed: Mapping[str, ParticipantRegistered],
    asked: Sequence[str],
    last: DeskOpened | None,
    others: Sequence[str],
) -> str:
    """The firm that the tables name, or else the name that the desk would take without any bill."""
    firms = sorted({name for it in inputs if (name := getattr(it, "counter_party", ""))})
    if own := [listed[it].counter_party if it in listed else it for it in asked if it in listed or it in firms]:
        return own[0]
    if len(firms) == 1:
        return firms[0]
    return last.counter_party if last and last.counter_party in (asked or others) else [*asked, *others, ""][0]


def _located(given: Input, parties: Mapping[str, str], points: Mapping[str, str], codes: Codes) -> Input:
    """A bill with its participant, or awards with each resource's point."""
    if isinstance(given, _Bill):
        return given.model_copy(update={"participant_id": parties[given.account]})
    if isinstance(given, DamAwardsReceived):
        awards = (
            it.model_copy(update={"point": codes.mapped(it.resource) or points.get(it.resource, "")})
            if it.resource
            else it
            for it in given.awards
        )
        return given.model_copy(update={"awards": tuple(awards)})
    return given


def own_data(firm: Firm, inputs: Sequence[Input]) -> list[Input]:
    """The inputs without other firms' awards and meter data, and without real-time prices that nothing needs."""
    others, kept = {it.participant_id for it in firm.others}, list[Input]()
    for it in inputs:
        if isinstance(it, DeterminantsReported) and not others.isdisjoint(it.rows.names("participant")):
            kept += _without(it, others)
        elif isinstance(it, DamAwardsReceived) and others:
            kept.append(it.model_copy(update={"awards": tuple(a for a in it.awards if a.participant_id not in others)}))
        else:
            kept.append(it)
    days = {it.day for it in kept if isinstance(it, DeterminantsReported | DamAwardsReceived)}
    return [it for it in kept if not isinstance(it, RealTimePricesPublished) or it.day in days]


def _without(day: DeterminantsReported, others: Collection[str]) -> Iterator[Input]:
    is_own = np.array([it not in others for it in day.rows.names("participant")])
    if is_own.any():
        rows = Columns.of(taken(day.rows.arrays(), is_own[integers(day.rows.array("participant"))]))
        places = Places.of([day.places.source(it) for it in np.flatnonzero(is_own).tolist()])
        metered = tuple(it for it in day.metered if it not in others)
        yield day.model_copy(update={"rows": rows, "places": places, "metered": metered})


def credit_tables(firm: Firm, inputs: Sequence[Input], prices_of: _PricesOf, cache: Cache) -> dict[str, list[Input]]:
    """The rows that the bills, awards and meter data give, by table. A typed row wins, and is left to stand."""
    made: dict[str, Iterator[Input]] = {
        "statements": _statements(inputs),
        "firm_invoices": _invoices(inputs),
        "priced_volumes": _volumes(firm, inputs, prices_of, cache),
    }
    known: set[tuple[type[Input], str]] = {
        (type(it), it.key) for it in inputs if isinstance(it, StatementIssued | FirmInvoiceListed)
    }
    tables: dict[str, list[Input]] = {}
    for table, rows in made.items():
        for row in rows:
            if (type(row), row.key) not in known:
                known.add((type(row), row.key))
                tables.setdefault(table, []).append(row)
    return tables


def _statements(inputs: Sequence[Input]) -> Iterator[Input]:
    """Each statement, and then each that only an invoice shows. A resettlement is in none of the credit windows."""
    codes = _codes(inputs)
    statements = sorted((it for it in inputs if isinstance(it, StatementReceived)), key=lambda it: it.issued)
    rows: list[tuple[_Bill, date, Kind, int]] = [(it, it.operating_day, codes.kind_of(it), it.net) for it in statements]
    held = {it.statement_id for it in statements}
    rows += [
        (it, line.operating_day, kind, line.amount)
        for it in inputs
        if isinstance(it, InvoiceReceived)
        for run in it.runs
        for line in run.lines
        if line.statement_id and line.statement_id not in held and (kind := codes.kind_on_invoice(line, run.group))
    ]
    for bill, day, (market, run, _), amount in rows:
        if run != "resettlement":
            yield StatementIssued(
                source=bill.source,
                operating_day=day,
                participant_id=bill.participant_id,
                market=market,
                run=run,
                issued=max(bill.issued, day),
                amount=amount,
            )


def _invoices(inputs: Sequence[Input]) -> Iterator[Input]:
    """No file says when an invoice was paid, so each is taken to be paid, or paid out, on its day."""
    for it in (it for it in inputs if isinstance(it, InvoiceReceived)):
        yield FirmInvoiceListed(
            source=it.source,
            invoice_number=it.invoice_number,
            participant_id=it.participant_id,
            issued=it.issued,
            parts=(InvoicePart(billed=it.amount, paid=max(it.issued, it.due if it.amount > 0 else it.payout)),),
        )


def _volumes(firm: Firm, inputs: Sequence[Input], prices_of: _PricesOf, cache: Cache) -> Iterator[Input]:
    """Only a volume's value enters MCE, so each is given as so many MWh at one dollar."""
    origins: dict[date, Source] = {
        it.day: it.source for it in inputs if isinstance(it, DeterminantsReported | DamAwardsReceived)
    }
    if not origins:
        return
    received, prices = Received(), Prices()
    fold, dollar = Fold(received, prices), 10**PRICE_PLACES
    for it in (*inputs, *prices_of(origins)):
        fold.apply(it)
    typed = {(it.operating_day, it.item) for it in inputs if isinstance(it, VolumePriced)}
    for day in sorted(origins.keys() & received.real_time_prices.keys()):
        sources = received.sources(day, prices.days.get(day))
        if (values := cache.get(key := digest_of("volumes", str(day), sources.digest))) is None:
            cache.put(key, values := _values(sources))
        for item, value in values.items():
            energy = 0 if (day, item) in typed else value * VALUE_PER_CENT // dollar  # zero undoes an earlier run's
            yield VolumePriced(
                source=origins[day],
                operating_day=day,
                counter_party=firm.name,
                item=item,
                location=_COMPUTED,
                energy=energy,
                price=dollar,
            )


def _values(sources: Sources) -> dict[str, int]:
    """The value of each of MCE's items in cents, or none if a real-time price is missing."""
    from wattfall_statements.assessment import assessed, priced_volumes  # polars is slow to import

    if assessed(sources, "rtm").unpriced:
        return {}
    parties = {party: "" for piece in sources.determinants for party in piece.rows.names("participant")}
    return priced_volumes(sources, parties).get("", {})
