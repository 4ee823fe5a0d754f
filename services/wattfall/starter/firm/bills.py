"""One day of the firm's bills in ERCOT's XML, with the data that checks them. One hour has a wrong price."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from wattfall.starter.firm.own import BILLED_DAY, BOUGHT_MW, LOAD_MW, issued, real_time_price
from wattfall.starter.firm.public import QSE, TODAY, ZONE, prices, table
from wattfall_core.times import DAY, HOUR, at, local

_WRONG_HOUR, _TOO_MUCH = 17, 10  # dollars a MWh
_QUARTERS = range(96)
_DECLARED = '<?xml version="1.0" encoding="UTF-8"?>\n'


def files() -> Iterator[tuple[str, str]]:
    day, price = BILLED_DAY, Decimal(str(real_time_price(BILLED_DAY)))
    hourly = enumerate(prices(day)[ZONE], 1)
    bought = [BOUGHT_MW * (Decimal(str(it)) + _TOO_MUCH * (hour == _WRONG_HOUR)) for hour, it in hourly]
    imbalance = [(price * (LOAD_MW - BOUGHT_MW) / 4).quantize(Decimal("0.01"), "ROUND_HALF_UP") for _ in _QUARTERS]
    for market, kind, code, values in ("dam", "DAM", "DAEPAMT", bought), ("rtm", "Initial", "RTEIAMT", imbalance):
        yield f"{market}_statement_{day}.xml", _DECLARED + _statement(market, kind, code, values)
        yield f"{market}_invoice_{day}.xml", _DECLARED + _invoice(market, kind, sum(values, Decimal()))
    yield f"awards_{day}.xml", _DECLARED + _awards()
    meters = ((local(at(day) + it * HOUR / 4), QSE, "RTAML", ZONE, LOAD_MW / 4) for it in _QUARTERS)
    yield "determinants.csv", table("interval_start participant_id determinant settlement_point value", meters)
    header = "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType SettlementPointPrice"
    rows = ((day, it // 4 + 1, it % 4 + 1, ZONE, kind, price) for it in _QUARTERS for kind in ("LZ", "LZEW"))
    yield "real_time_prices.csv", table(header, rows)
    yield (
        "credit_report.csv",
        table("date component amount", [(TODAY, "Independent Amount", 500_000), (TODAY, "m1", 13)]),
    )
    yield "bill_codes.csv", table("ercot_code read_as", [("Independent Amount", "ia")])


def _tags(**fields: object) -> str:
    texts = {name: f"{it:%m/%d/%Y}" if isinstance(it, date) else str(it) for name, it in fields.items()}
    return "".join(f"<{name}>{chr(10) * ('<' in it)}{it}</{name}>\n" for name, it in texts.items())


def _statement_id(market: str) -> str:
    return f"{market.upper()}{BILLED_DAY:%y%m%d}"


def _statement(market: str, kind: str, code: str, values: list[Decimal]) -> str:
    account = _tags(MarketType=market.upper(), OperatingDay=BILLED_DAY, BatchDate=issued(BILLED_DAY, market))
    account += _tags(StatementType=kind, Channel="1.0", ParticipantName="Larkspur Energy", AccountID=QSE)
    account += _tags(StatementID=_statement_id(market))
    line = _tags(AmountDescription="Energy", AmountCode=code, SortGroup="A", SortOrder=1)
    for number, value in enumerate(values, 1):
        line += f'<Interval NUM="{number}"><IntervalEnding/><IntervalValue>{value:.2f}</IntervalValue></Interval>\n'
    total = f"{sum(values):.2f}"
    summary = _tags(CurrentDollars=_tags(StatementTotal=total, NetAmount=total))
    return _tags(Statement=_tags(AccountSection=account, DataSection=_tags(ChargeType=line), Summary=summary))


def _invoice(market: str, kind: str, amount: Decimal) -> str:
    day, total = issued(BILLED_DAY, market), f"{amount:.2f}"
    due = issued(day, "dam")  # two business days on
    bank = {
        "FinancialInst": "Example Bank",
        "BankName": "Example Bank",
        "BankAcctNum": "0001",
        "RoutingNum": "110000000",
    }
    firm = {
        f"Recipient{name}": it for name, it in ({"AccountName": "Larkspur Energy", "AccountID": QSE} | bank).items()
    }
    accounts = _tags(RecipientSection=_tags(**firm), ERCOT_SECTION=_tags(**{f"ERCOT{k}": v for k, v in bank.items()}))
    line = _tags(StatementType=kind, OperatingDate=BILLED_DAY, StatementID=_statement_id(market), SaveChannel=1)
    group = _tags(InvoiceDetail=line + _tags(StatementAmount=total), Subtotal=total)
    summary = _tags(InvoiceTotal=total, InvoiceID=f"STL{day:%y%m%d}", InvoiceDate=day, InvoiceDueDate=due)
    summary += _tags(
        InvoicePayoutDate=issued(due - DAY, "dam"), InvoiceDueTime="17:00", TimePeriod="AUG 2026", InvoiceTerms=""
    )
    return _tags(
        STL_Invoice=_tags(AccountSection=accounts, InvoiceData=_tags(InvoiceGroup=group), SummarySection=summary)
    )


def _awards() -> str:
    times = {"startTime": local(at(BILLED_DAY)), "endTime": local(at(BILLED_DAY + DAY)), "tradingDate": str(BILLED_DAY)}
    bid = _tags(AwardedEnergyBid=_tags(qse=QSE, **times, awardedMWh=BOUGHT_MW, bidId="1", sp=ZONE))
    namespace = "http://www.ercot.com/schema/2007-06/nodal/ews"
    return f'<AwardSet xmlns="{namespace}">\n{_tags(tradingDate=str(BILLED_DAY))}{bid}</AwardSet>\n'
