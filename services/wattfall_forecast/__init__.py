"""Forecast says when short-paid payees will get their money, and who will bear it. It moves no money.

Reads     no table
Consumes  what payments, balancing and uplift consume and emit, to play copies of them forward; who owns which CRRs
Emits     ForecastRevised
Reports   forecast, forecast-totals, forecast-cycles, forecast-sales
"""

from wattfall_core.declaration import Declaration
from wattfall_forecast.reports import REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="forecast",
    about="Says who will receive and bear what, by playing the other services forward",
    service="wattfall_forecast.service:Forecast",
    publishes="ForecastRevised",
    reports=REPORTS,
    explains={"forecast": ("forecast-sales",)},
    invariants="wattfall_forecast.invariants:INVARIANTS",
    rank=70,
)
