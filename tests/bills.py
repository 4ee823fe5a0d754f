"""ERCOT's statements, Settlement Invoices and awards, written from their schemas alone, and a firm's folder of them."""

import asyncio
from datetime import date
from decimal import Decimal

from support import table
from wattfall_core.times import HOUR, at, hours_in, local
from wattfall_desk.shadow.running import shadow_folder

DAY, ISSUED = date(2026, 8, 4), date(2026, 8, 10)


def tags(**fields):
    shown = {name: f"{it:%m/%d/%Y}" if isinstance(it, date) else it for name, it in fields.items() if it is not None}
    return "".join(f"<{name}>{it}</{name}>\n" for name, it in shown.items())


def line(code, values=None, amount=None, billed=None, channel=1, count=None):
    """`values` are by NUM, or a list from 1."""
    values = dict(enumerate(values, 1)) if isinstance(values, list) else values or {}
    details = tags(Activity="Current", SaveChannel=channel, Amount=amount, BillAmount=billed)
    details = tags(BillingDetails=details) if amount is not None or billed is not None else ""
    intervals = (
        f'<Interval NUM="{n}">{tags(IntervalEnding="", IntervalValue=it)}</Interval>' for n, it in values.items()
    )
    heading = tags(AmountDescription=code, AmountCode=code, SortGroup="A", SortOrder=1)
    whole = sum(map(Decimal, map(str, values.values()))) if amount is None else Decimal(str(amount))
    return tags(ChargeType=heading + details + tags(NumberOfIntervals=count) + "".join(intervals)), whole


def statement(*lines, kind="DAM DAM", day=DAY, issued=ISSUED, account="QA", history=(), total=None, net=None):
    """`kind` is the market's type and then the statement's. `history` has the totals of the earlier versions."""
    (market, name), channel = kind.split(" ", 1), len(history) + 1
    total = sum(it for _, it in lines) if total is None else total
    heading = tags(MarketType=market, OperatingDay=day, BatchDate=issued, StatementType=name, Channel=f"{channel}.0")
    heading += tags(ParticipantName="Quince &amp; Co", AccountID=account, StatementID=f"{market}{day:%m%d}-{channel}")
    earlier = "".join(tags(History=tags(PrevChannel=n, PrevTotal=it)) for n, it in enumerate(history, 1))
    current = tags(StatementTotal=total, NetAmount=total - [0, *history][-1] if net is None else net)
    summary = earlier + tags(CurrentDollars=current)
    return tags(Statement=tags(AccountSection=heading, DataSection="".join(it for it, _ in lines), Summary=summary))


def invoice(*items, number="STL1", subtotal=None, total=None, account="QA"):
    """Each item is a statement's type, its id, which ends in its channel, and its amount."""
    subtotal = sum(it[2] for it in items) if subtotal is None else subtotal
    details = (
        tags(StatementType=kind, OperatingDate=DAY, StatementID=name, SaveChannel=name[-1], StatementAmount=amount)
        for kind, name, amount in items
    )
    bank = dict.fromkeys(("FinancialInst", "BankName", "BankAcctNum", "RoutingNum"), "x")
    recipient = tags(
        **{f"Recipient{name}": it for name, it in ({"AccountName": "Q", "AccountID": account} | bank).items()}
    )
    accounts = tags(RecipientSection=recipient, ERCOT_SECTION=tags(**{f"ERCOT{name}": it for name, it in bank.items()}))
    group = tags(InvoiceGroup="".join(tags(InvoiceDetail=it) for it in details) + tags(Subtotal=subtotal))
    summary = tags(InvoiceTotal=subtotal if total is None else total, InvoiceID=number, InvoiceDate=ISSUED)
    summary += tags(InvoiceDueDate=date(2026, 8, 12), InvoicePayoutDate=date(2026, 8, 13), InvoiceDueTime="17:00")
    summary += tags(TimePeriod="AUG 2026", InvoiceTerms="")
    return tags(STL_Invoice=tags(AccountSection=accounts, InvoiceData=group, SummarySection=summary))


def award(kind, first, hours=1, day=DAY, **fields):
    times = {"startTime": local(at(day) + first * HOUR), "endTime": local(at(day) + (first + hours) * HOUR)}
    return tags(**{f"Awarded{kind}": tags(qse="QA", **times, tradingDate=str(day), **fields)})


def award_set(*awards, day=DAY):
    namespace = "http://www.ercot.com/schema/2007-06/nodal/ews"
    return f'<AwardSet xmlns="{namespace}">{tags(tradingDate=str(day))}{"".join(awards)}</AwardSet>'


def dam_prices(day=DAY, **points):
    rows = (f"{day} {hour} {name} {it}" for hour in range(1, hours_in(day) + 1) for name, it in points.items())
    return "DeliveryDate HourEnding SettlementPoint SettlementPointPrice\n" + "\n".join(rows)


def real_time_prices(day=DAY, **points):
    """A name that ends in _EW gives a zone's weighted price."""
    hours = [(it, "N") for it in range(1, 25) if (it, hours_in(day)) != (3, 23)] + [(2, "Y")] * (hours_in(day) == 25)
    rows = (
        f"{day} {hour} {quarter} {name.removesuffix('_EW')} {'LZEW' if name.endswith('_EW') else 'HU'} {it} {flag}"
        for hour, flag in hours
        for quarter in range(1, 5)
        for name, it in points.items()
    )
    header = "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType SettlementPointPrice"
    return f"{header} DSTFlag\n" + "\n".join(rows)


def meter(name, point, value, day=DAY, party="QA"):
    rows = (f"{local(at(day) + it * HOUR / 4)} {party} {name} {point} {value}" for it in range(4 * hours_in(day)))
    return "interval_start participant_id determinant settlement_point value\n" + "\n".join(rows)


def write(folder, **files):
    """XML as it is, and any other text as a table whose cells are split by spaces."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        if text.startswith("<"):
            (folder / f"{name}.xml").write_text(text)
        else:
            (folder / f"{name}.csv").write_text("".join(it.replace(" ", ",") + "\n" for it in table(text)))
    return folder


class Shadow:
    """What `wattfall shadow` finds in a folder."""

    def __init__(self, folder, holders=(), **files):
        self.found = asyncio.run(shadow_folder(write(folder, **files), holders))
        self.tables = self.found.answer.tables

    def lines(self, name="shadow", columns="charge_type interval difference cause"):
        return [" ".join(it[column] or "-" for column in columns.split()) for it in self.tables[name]]

    @property
    def unchecked(self):
        """Without the statements and invoices that the folder does not have."""
        rows = self.tables["shadow-unchecked"]
        return {it["subject"]: it["needs"] for it in rows if not it["subject"].endswith((" Invoice", " statement"))}
