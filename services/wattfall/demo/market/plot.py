"""What happens in the demo's market, and when."""

from datetime import date, time

DEFAULTER = "JACKALOPE"  # a retailer that leaves its load to be priced in real time
UNHEDGED = "AGARITA"  # does the same on the day of the heat, and then owes more than its security
EARLY = "BOBWHITE"  # pays the heat's invoice on the morning that it is due
NAMELESS = "LANTANA", "NUTRIA"  # as do these, by wires that name no payer
COUNTERFLOW = "EGRET"  # is paid to hold CRRs against the flow, and so has future credit exposure
EXPIRING = "ANHINGA"  # has a letter of credit that is about to end
OVERSECURED = "DOWITCHER"  # asks for some of its cash back
OVERPAYING = "OCOTILLO"  # sends a wire that it does not owe, which only the bank's report of the eve has
DISPUTING = "BOBWHITE"  # disputes a charge for the day of the heat

FIRST_PRICES = date(2023, 12, 20)  # a year of look-back, and the window before it
OPENING = date(2025, 1, 27)
AUCTION = FIRST_TRADING = date(2025, 1, 28)
CRR_MONTHS = "2025-02", "2025-09"

# Each day's real-time price. All three are on one invoice, since their statements roll to the same Monday.
STORM = {date(2025, 2, 17): 110, date(2025, 2, 18): 330, date(2025, 2, 19): 2300}
TOPPED_UP = date(2025, 2, 20)  # the defaulter meets its first call
CALL_MISSED = date(2025, 2, 24)
STORM_INVOICE = date(2025, 2, 24)
STORM_DUE = date(2025, 2, 26)
STORM_PAYOUT = date(2025, 2, 27)
CUSTOMERS_MOVED = date(2025, 2, 27)
REPOSSESSED, LOT = date(2025, 2, 28), "LOT-1"
LOT_SOLD = date(2025, 3, 6)
PROCEEDS_APPLIED = date(2025, 3, 12)
TERMINATED = date(2025, 3, 13)

HEAT = {date(2025, 6, 4): 1700}
HEAT_INVOICE = date(2025, 6, 9)
# Wattfall itself issues a real-time statement for each of these days, with that invoice.
STATEMENT_DAYS = date(2025, 6, 2), date(2025, 6, 3), date(2025, 6, 4)
EVE = date(2025, 6, 10)  # of the pause
RELEASE_TIME = time(9)  # on the eve, so that the payouts of that day are left for the visitor to release
BIDS_OPEN, BID_MONTH = date(2025, 6, 9), "2025-07"  # they close on the day of the pause
# The demo stops while the heat's invoice is due and unpaid, with one set of uplift paid and one to come.
PAUSE, PAUSE_TIME = date(2025, 6, 11), time(11)
LAST_DAY = date(2025, 7, 8)
EXPIRY = date(2025, 7, 10)
