"""The firm's own tables. It buys most of its load a day ahead, and one of its letters of credit is about to expire."""

from collections.abc import Iterator
from datetime import date
from statistics import mean

from wattfall.starter.firm.public import FIRM, HOLDER, QSE, TODAY, ZONE, last_days, prices, table
from wattfall_core.calendars import Calendar
from wattfall_core.times import DAY

BOUGHT_MW, LOAD_MW = 90, 100
BILLED_DAY = date(2026, 8, 4)  # whose statements and invoice come as ERCOT's XML, and not as rows
_CALENDAR = Calendar()
_AS_TYPED = {
    "participants": f"""
        participant_id,name,role,counter_party
        {QSE},Larkspur Energy,qse,{FIRM}
        {HOLDER},Larkspur Congestion,crrah,{FIRM}
    """,
    "credit_profiles": f"""
        counter_party,represents,commenced,esi_ids
        {FIRM},load,2023-04-03,60000
    """,
    "security": f"""
        security_id,date,counter_party,form,amount,expires
        CASH-1,2026-01-05,{FIRM},cash,1000000,
        LC-1,2026-01-05,{FIRM},letter_of_credit,1200000,2027-06-30
        LC-2,2026-06-01,{FIRM},letter_of_credit,900000,2026-09-04
    """,
    "factors": """
        date,rfaf,dfaf
        2026-07-01,1.00,1.00
        2026-08-03,1.10,1.05
    """,
    "stated_figures": f"""
        date,counter_party,figure,stated
        2026-08-03,{FIRM},card,-18000
    """,
    "announced_defaults": """
        due_month,short_paid,defaulters_mma,due_date
        2026-06,6000000,0,2026-06-16
    """,
    "announced_shares": """
        month,firm_mwh,market_mwh,share_of
        2026-05,400000,200000000,default_uplift
        2026-05,74400,37200000,uplift_charge
    """,
    "securitization_amounts": """
        charge,effective,market_amount
        default,2026-01-01,3000000
        uplift,2026-01-01,400000
    """,
    "expected_days": """
        operating_day,dam_price,rt_price,load_mwh,dam_bid_mwh
        2026-08-18,48.00,60.00,2600,2160
        2026-08-19,55.00,75.00,2700,2160
    """,
    "bids": f"""
        bidID,accountHolder,source,sink,mw,pricePerMW,tou,type,hedgeType,startDate,endDate
        1,{HOLDER},HB_WEST,HB_NORTH,20,2.75,PeakWD,BUY,OBL,2026-10-01,2026-10-31
        2,{HOLDER},SAGE_WIND_RN,HB_NORTH,15,5.50,Off-peak,BUY,OBL,2026-10-01,2026-10-31
        3,{HOLDER},MESA_SOLAR_RN,{ZONE},10,2.00,PeakWD,BUY,OPT,2026-10-01,2026-10-31
    """,
}


def real_time_price(day: date) -> float:
    """The same in all of a day's intervals."""
    return round(mean(prices(day)[ZONE]) * (0.9 + 0.1 * (day.day % 4)), 2)


def issued(day: date, market: str) -> date:
    """When a day's initial statement comes."""
    if market == "dam":
        return _CALENDAR.business_days_after(day, 2)
    return max(_CALENDAR.business_days_after(day + 4 * DAY, 1), _CALENDAR.business_days_after(day, 3))


def _amount(day: date, market: str) -> float:
    if market == "dam":
        return round(BOUGHT_MW * sum(prices(day)[ZONE]), 2)
    return round((LOAD_MW - BOUGHT_MW) * 24 * real_time_price(day), 2)


def files() -> Iterator[tuple[str, str]]:
    for name, text in _AS_TYPED.items():
        yield f"{name}.csv", "".join(f"{line.strip()}\n" for line in text.strip().splitlines())
    settled = [(day, market) for day in last_days(70) for market in ("dam", "rtm")]
    stated = [it for it in settled if issued(*it) <= TODAY and it[0] != BILLED_DAY]
    rows = ((day, QSE, market, "initial", issued(day, market), f"{_amount(day, market):.2f}") for day, market in stated)
    yield "statements.csv", table("operating_day participant_id market run issued amount", rows)
    coming = [it for it in (*settled, (TODAY + DAY, "dam")) if issued(*it) > TODAY and it != (TODAY, "rtm")]
    estimates = ((day, QSE, market, f"{_amount(day, market):.0f}") for day, market in coming)
    yield "estimates.csv", table("operating_day participant_id market estimate", estimates)
    yield "firm_invoices.csv", table("invoice_number participant_id issued billed paid", _invoices(stated))
    volumes = ((day, FIRM, "load", LOAD_MW * 24, real_time_price(day)) for day in last_days(30)[:-1])
    yield "priced_volumes.csv", table("operating_day counter_party item mwh price", volumes)


def _invoices(stated: list[tuple[date, str]]) -> Iterator[tuple[object, ...]]:
    """One for each day on which statements came. It is paid two bank days later."""
    for day in last_days(10):
        if billed := sum(_amount(*it) for it in stated if issued(*it) == day):
            paid = _CALENDAR.bank_days_after(day, 2)
            yield f"STL{day:%m%d}", QSE, day, f"{billed:.2f}", paid if paid <= TODAY else ""
