"""What happens in the demo's market, and when."""

from datetime import date, time

DEFAULTER = "JACKALOPE"  # a retailer that bought its load day-ahead, unhedged
COVERED = "PECAN"  # pays half, and its security covers the rest
LATE = "SOTOL"  # pays the morning after
# How many times its usual bill the heat wave costs each of the least hedged. The first owes more than its security.
UNHEDGED = {"AGARITA": 4.7, "KILLDEER": 3.2, "TARPON": 2.7, "DEWBERRY": 2.6, "CENIZO": 2.3, "YAUPON": 2.0}
EARLY = "BOBWHITE", "HUISACHE", "RETAMA"  # pay the heat wave's first bill on the morning that it is due
NAMELESS = "LANTANA", "NUTRIA"  # as do these, by wires that name no payer

FIRST_PRICES = date(2023, 12, 1)  # a year of look-back, and the window before it
OPENING = date(2025, 1, 2)
AUCTION = date(2025, 1, 9)
CRR_MONTHS = "2025-02", "2025-10"
CALM = date(2025, 2, 12)
STORM = date(2025, 2, 16), date(2025, 2, 18)
STORM_INVOICE = date(2025, 2, 20)
STORM_DUE = date(2025, 2, 25)
STORM_PAYOUT = date(2025, 2, 26)
RESTORED = date(2025, 2, 28)  # the covered firm replaces what was drawn
REFUNDS_START = date(2025, 5, 1)
NEXT_AUCTION = date(2025, 9, 10)  # which the defaulter sits out
NEXT_CRR_MONTHS = "2025-11", "2026-10"
BIDS_OPEN, BID_MONTH = date(2025, 9, 19), "2025-11"  # they close on the day of the pause
HEAT_INVOICES = date(2025, 9, 18), date(2025, 9, 25)
# The demo stops while the heat wave's first invoices are due and unpaid, and a forecast is left to look at.
PAUSE, PAUSE_TIME = date(2025, 9, 23), time(11)
LAST_DAY = date(2025, 10, 31)
