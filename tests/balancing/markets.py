"""Small markets for the tests of balancing.

May 2025 closes on 6 June: the balancing account pays out on the 11th, and CARD on the 16th. June closes on 8 July.
A cycle due on 6 March 2025 is eligible for refunds from 1 June. An auction line of 1 MW in May is $100.
"""

from support import Market, pays_on_time, prices

HOUR = "rent charges credits excess"
LOAD = "2025-05-10T17:00:00 E NORTH 3\n2025-05-10T17:00:00 O NORTH 1"
SATURDAY = prices("2025-05-03", "2025-05-03", N=20, W=30, S=16)
HELD = "AC OBL N W 10", "AC OBL N S 10", "BC OPT N W 5", "BC OPT W N 5"  # A is owed 100 and owes 40; B is owed 50
NOON, NIGHT = "2025-05-03T12:00:00", "2025-05-03T23:00:00"
RENT = f"{NOON} 70\n{NIGHT} 140"
SETTINGS = 'rulebook = "card-refund"\n' + pays_on_time(KESTREL="2025-01-01")
POINTS = "N1 NORTH\nN2 NORTH\nW1 WEST\nW2 WEST\nS1 SOUTH\nS2 SOUTH"
ZONAL_LOAD = "2025-05-10T17:00:00 E NORTH 3\n2025-05-10T17:00:00 O WEST 1"
INVOICE = "participant_id amount"
MONTHLY_LOAD = "\n".join(f"2025-{month:02d}-10T17:00:00 E NORTH 1" for month in range(5, 10))


def holding(*awards):
    """Free CRRs for the weekends of May, each as: holder hedge source sink MW."""
    lines = (
        f"{it[0]} BUY {it[1]} {it[2]} {it[3]} 2025-05-01 2025-05-31 PeakWE {it[4]} 0" for it in map(str.split, awards)
    )
    return {"MAY monthly 2025-04-17": "\n".join(lines)}


def holding_market(tmp_path, *awards, **tables):
    settings = pays_on_time() + 'parameters.minimum_option_price = "0"'
    return Market(tmp_path, settings, holding(*awards), **{"prices": SATURDAY, "load": LOAD} | tables)


def totals(*lines):
    return "\n".join(["hour_start participant_id credit charge", *(f"{NOON} {line}" for line in lines)])


def paid(market):
    return market.lines("payouts", "participant_id amount")


def short(amount, kind="dam", day="2025-03-03", payee="A"):
    return f"K-{day} {kind} {day} K {amount}\nA-{day} {kind} {day} {payee} -{amount}\n"


def revenue(*lines, holder="HC"):
    """Each line is: source, sink, dollars."""
    awards = (
        f"{holder} {'BUY' if dollars > 0 else 'SELL'} OBL {source} {sink} "
        f"2025-05-01 2025-05-31 PeakWE {abs(dollars) / 100} 0.625"
        for source, sink, dollars in lines
    )
    return {"MAY monthly 2025-04-17": "\n".join(awards)}


def revenue_market(tmp_path, auctions, settings="", **tables):
    return Market(tmp_path, SETTINGS + settings, auctions, **{"points": POINTS, "load": ZONAL_LOAD} | tables)


def final(**loads):
    return "".join(f"\n2025-05-10T17:00:00 {qse} {load} final" for qse, load in loads.items())


def true_ups(market):
    return [
        f"{it['invoice_id']} {it['invoice_date']} {it['amount']}"
        for it in market.rows("invoices", kind="card")
        if "final" in it["invoice_id"]
    ]


def fund_market(tmp_path, settings, rent, **tables):
    tables = {"security": "2025-05-01 ELM cash 1", "load": MONTHLY_LOAD} | tables
    return Market(tmp_path, pays_on_time(KESTREL="2025-01-01") + settings, rent=rent, **tables)


def decide(market, day, action, subject, target, amount="-", approver="desk-2"):
    return market.add_table(f"""
        decision_id    time         action    subject    target    amount    reason  entered_by  approved_by
        {action}{day}  {day}T08:30  {action}  {subject}  {target}  {amount}  agreed  desk-1      {approver}
    """)


WIDE = revenue(("N1", "W1", 400))
EVEN = final(E="NORTH 1", O="WEST 1")
