"""The parts of the desk, in the order in which they are shown. The command, the API and the routes follow from it."""

from wattfall_desk import pricing, shares, standing
from wattfall_desk.bid_credit.part import BID_CREDIT
from wattfall_desk.outlook.answer import OUTLOOK
from wattfall_desk.part import Part
from wattfall_desk.portfolio import concentration, realised, risk, valuing
from wattfall_desk.shadow.part import SHADOW

_LISTED: tuple[Part, ...] = (
    standing.POSITIONS,
    valuing.VALUE,
    realised.REALISED,
    concentration.CONCENTRATION,
    risk.RISK,
    standing.CREDIT,
    pricing.PRICING,
    standing.HISTORY,
    OUTLOOK,
    BID_CREDIT,
    shares.UPLIFT,
    shares.SECURITIZATION,
    SHADOW,
)
PARTS = {it.name: it for it in _LISTED}
PART_OF_TABLE = {table: it for it in _LISTED for table in it.tables}
