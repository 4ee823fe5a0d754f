"""The tables and file formats that credit reads."""

from wattfall_credit.inputs import desk, expected, liability, paths, prices, published, shadow_prices
from wattfall_credit.inputs.price_warnings import price_warnings
from wattfall_tables.formats.reports import xml_reports
from wattfall_tables.table import Converted, Inputs, Lookalike

# ERCOT's reports as XML, by their root element.
_XML_REPORTS = {
    "creditCoefficients": published.PATH_ADDERS,
    "DAMSettlementPointPrices": prices.PRICES,
    "DAMPriceCorrectionSPPs": prices.CORRECTIONS,
}
_XML = xml_reports(_XML_REPORTS, "none of ERCOT's DAM prices, price corrections or path adders")
_ONLY_DAM = "CRRs settle at DAM settlement point prices (NP4-190-CD), so leave this file out"
_INCOMPLETE = "statements need all of ERCOT's columns, and CRRs settle at DAM prices (NP4-190-CD)"
# Files that are easily taken for DAM prices, each known by its columns, and refused for what it is.
_LOOKALIKES = (
    Lookalike(("DeliveryInterval", "SPPCorrected"), f"corrections of real-time prices (NP4-197-M); {_INCOMPLETE}"),
    Lookalike(("DeliveryInterval", "SettlementPointPrice"), f"real-time prices, by the 15 minutes; {_INCOMPLETE}"),
    Lookalike(("SCEDTimestamp", "LMP"), f"real-time prices, for each SCED run; {_ONLY_DAM}"),
    Lookalike(("RTDTimestamp", "LMP"), f"indicative real-time prices; {_ONLY_DAM}"),
    Lookalike(("LMPCorrected",), f"corrections of locational marginal prices (LMPs); {_ONLY_DAM}"),
    Lookalike(("LMP",), f"locational marginal prices (LMPs); {_ONLY_DAM}"),
    Lookalike(("MCPCCorrected",), f"corrections of the prices of ancillary services; {_ONLY_DAM}"),
    Lookalike(("MCPC",), f"the prices of ancillary services; {_ONLY_DAM}"),
    Lookalike(
        paths.PATHS.required,
        "paths, which only `wattfall adders` reads unless they have StartDate, ACI99 and ACP; leave this file out",
    ),
)


def _converted(data: bytes, start: str, name: str) -> Converted | None:
    """An XML report. As in a CSV, path adders that lack one of their columns are only a list of paths."""
    found = _XML.convert(data, start, name) if _XML.convert else None
    if found and found.table is published.PATH_ADDERS and len(found.columns) < len(found.table.columns):
        return found._replace(table=paths.PATHS)
    return found


INPUTS = Inputs(
    tables=(
        *prices.ALL_PRICES,
        *published.TABLES,
        shadow_prices.SHADOW_PRICES,
        paths.PATHS,
        *desk.TABLES,
        *liability.TABLES,
        expected.EXPECTED_DAYS,
    ),
    formats=(_XML._replace(convert=_converted),),
    lookalikes=_LOOKALIKES,
    unread_members=published.beside_load_zones,
    warnings=price_warnings,
)
