"""Forecast says who will receive and bear what. It moves no money.

Consumes what payments, balancing and uplift consume and emit, and plays copies of them forward, so that the rules exist
once. Emits ForecastRevised.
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
    rank=70,
)
