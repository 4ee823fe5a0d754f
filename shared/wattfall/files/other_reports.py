"""ERCOT's reports that look like one of our tables and are not, so that a refusal says what they are."""

from collections.abc import Sequence

from wattfall.files.headers import Header
from wattfall.files.table import Table
from wattfall.files.words import folded

_ONLY_DAM = "CRRs settle at DAM settlement point prices (NP4-190-CD), so leave this file out"
# Each with columns that only it has. The first that fits counts.
_REPORTS = (
    (("DeliveryInterval", "SPPCorrected"), f"corrections of real-time prices (NP4-197-M); {_ONLY_DAM}"),
    (("DeliveryInterval", "SettlementPointPrice"), f"real-time prices, by the 15 minutes; {_ONLY_DAM}"),
    (("SCEDTimestamp", "LMP"), f"real-time prices, for each SCED run; {_ONLY_DAM}"),
    (("RTDTimestamp", "LMP"), f"indicative real-time prices; {_ONLY_DAM}"),
    (("LMPCorrected",), f"corrections of locational marginal prices (LMPs); {_ONLY_DAM}"),
    (("LMP",), f"locational marginal prices (LMPs); {_ONLY_DAM}"),
    (("MCPCCorrected",), f"corrections of the prices of ancillary services; {_ONLY_DAM}"),
    (("MCPC",), f"the prices of ancillary services; {_ONLY_DAM}"),
    (("TargetDate", "ACI99"), "ERCOT's path adders, which only `wattfall adders` reads; leave this file out"),
)


def other_report(header: Header, wanted: Sequence[Table]) -> str:
    """Why a file is refused, or blank if its header is a wanted table's or is none that is known here."""
    if header.fit[0] and header.table in wanted:
        return ""
    columns = set(map(folded, header.cells))
    return next((f"holds {what}" for marks, what in _REPORTS if columns.issuperset(map(folded, marks))), "")
