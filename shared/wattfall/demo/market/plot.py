"""What happens in the demo's market, and when."""

from datetime import date

DEFAULTER = "JACKALOPE"  # a retailer that bought its load day-ahead, unhedged
COVERED = "PECAN"  # pays half, and its security covers the rest
LATE = "SOTOL"  # pays the morning after

FIRST_PRICES = date(2023, 12, 1)  # a year of look-back, and the window before it
OPENING = date(2025, 1, 2)
AUCTION = date(2025, 1, 9)
CRR_MONTHS = "2025-02", "2025-10"
CALM = date(2025, 2, 12)
STORM = date(2025, 2, 16), date(2025, 2, 18)
STORM_INVOICE = date(2025, 2, 20)
STORM_DUE = date(2025, 2, 25)
STORM_PAYOUT = date(2025, 2, 26)
REFUNDS_START = date(2025, 5, 1)
PAUSE = date(2025, 9, 19)  # the demo stops here, so that a forecast is left to look at
LAST_DAY = date(2025, 10, 31)
