"""The determinants that statements reads, and the charge types that it computes of them (Protocols 4.6, 6.6.3, 7.9.2).

These are only the names and signs. `formulas.py` does the arithmetic.
"""

from typing import Literal, NamedTuple

from wattfall_core.events.inputs.metering import Determinant as Activity
from wattfall_core.events.statements import ADMIN_FEE, ChargeType, EnergyMarket


class Determinant(NamedTuple):
    """A quantity that is awarded, scheduled or metered in each interval."""

    about: str
    minutes: Literal[15, 60] = 15
    unit: Literal["MW", "MWh"] = "MW"
    sign: Literal["positive", "negative", "either"] = "positive"  # zero is always allowed


DETERMINANTS = {
    "DAES": Determinant("energy sold in the DAM", 60),
    "DAEP": Determinant("energy bought in the DAM", 60),
    "RTOBL": Determinant("PTP obligations bought in the DAM", 60),
    "RTOBLLO": Determinant("PTP obligations linked to an option", 60),
    "SSSK": Determinant("self-schedules that sink"),
    "SSSR": Determinant("self-schedules that source"),
    "RTQQEP": Determinant("trades bought"),
    "RTQQES": Determinant("trades sold"),
    "RTDCIMP": Determinant("imports over a DC tie"),
    "RTAML": Determinant("adjusted metered load", unit="MWh", sign="either"),
    "RTAMLESRNW": Determinant("the part of load that charges storage", unit="MWh"),
    "RTMGSOGZ": Determinant("settlement-only generation priced at the zone", unit="MWh"),
    "MEB": Determinant("a site's metered energy", unit="MWh", sign="either"),
    "MEBL": Determinant("wholesale charging of storage", unit="MWh", sign="negative"),
    "MEBR": Determinant("other charging of storage", unit="MWh", sign="negative"),
    "GSSPLITSCA": Determinant("a resource's telemetry, which splits its site's revenue", unit="MWh", sign="either"),
}
AWARDS = ("DAES", "DAEP", "RTOBL", "RTOBLLO")
PATHS = ("RTOBL", "RTOBLLO")  # they run from a point to a sink
METER_PRICED = ("MEB", "MEBL", "MEBR")
METERED = ("RTAML", "MEB")  # a meter of these reads in every interval of a day
SITE_SHARE = "RESREV"  # stands in a product's place of a determinant, for a resource's share of its site's meters
# The determinant of uplift that each adds to, and the quarters of a MWh in one unit of it (Protocols 9.19.1).
# An award counts by its products in the RTM, of which DAES and DAEP have one for each quarter-hour.
ACTIVITY: dict[str, tuple[Activity, int]] = {
    "MEB": ("URTMG", 4),
    SITE_SHARE: ("URTMG", 4),
    "RTDCIMP": ("URTDCIMP", 1),
    "RTMGSOGZ": ("USOGTOT", 4),
    "RTAML": ("URTAML", 4),
    "MEBL": ("UWSLTOT", -4),
    "RTQQES": ("URTQQES", 1),
    "RTQQEP": ("URTQQEP", 1),
    "DAES": ("UDAES", 1),
    "DAEP": ("UDAEP", 1),
    "RTOBL": ("URTOBL", 4),
    "RTOBLLO": ("URTOBLLO", 4),
}


class Factor(NamedTuple):
    """How a determinant enters a charge type: as `sign` × its MWh × a price."""

    sign: Literal[1, -1]
    price: str


class Charge(NamedTuple):
    """A charge type that is computed here."""

    market: EnergyMarket
    about: str
    formula: str
    section: str
    minutes: Literal[15, 60]
    factors: dict[str, Factor]


CHARGES: dict[ChargeType, Charge] = {
    "DAESAMT": Charge("dam", "Day-ahead energy sales", "−DASPP × DAES", "4.6.2.1", 60, {"DAES": Factor(-1, "DASPP")}),
    "DAEPAMT": Charge("dam", "Day-ahead energy purchases", "DASPP × DAEP", "4.6.2.2", 60, {"DAEP": Factor(1, "DASPP")}),
    "DARTOBLAMT": Charge(
        "dam", "PTP obligations bought in the DAM", "DAOBLPR × RTOBL", "4.6.3", 60, {"RTOBL": Factor(1, "DAOBLPR")}
    ),
    "DARTOBLLOAMT": Charge(
        "dam",
        "PTP obligations linked to an option, bought in the DAM",
        "max(0, DAOBLPR) × RTOBLLO",
        "4.6.3",
        60,
        {"RTOBLLO": Factor(1, "max(0, DAOBLPR)")},
    ),
    "RTOBLAMT": Charge(
        "rtm", "PTP obligations in real time", "−RTOBLPR × RTOBL", "7.9.2.1", 60, {"RTOBL": Factor(-1, "RTOBLPR")}
    ),
    "RTOBLLOAMT": Charge(
        "rtm",
        "PTP obligations linked to an option, in real time",
        "−max(0, RTOBLPR) × RTOBLLO",
        "7.9.2.1",
        60,
        {"RTOBLLO": Factor(-1, "max(0, RTOBLPR)")},
    ),
    "RTEIAMT": Charge(
        "rtm",
        "Real-time energy imbalance",
        "−RTSPP × (SSSK + DAEP + RTQQEP − SSSR − DAES − RTQQES) ÷ 4 + RTSPPEW × (RTAML − RTAMLESRNW − RTMGSOGZ)"
        " − RESREV − RTRMPRESR × (MEBL + MEBR)",
        "6.6.3",
        15,
        {
            **dict.fromkeys(("SSSK", "DAEP", "RTQQEP"), Factor(-1, "RTSPP")),
            **dict.fromkeys(("SSSR", "DAES", "RTQQES"), Factor(1, "RTSPP")),
            "RTAML": Factor(1, "RTSPPEW"),
            **dict.fromkeys(("RTAMLESRNW", "RTMGSOGZ"), Factor(-1, "RTSPPEW")),
            **dict.fromkeys(("MEB", SITE_SHARE), Factor(-1, "RTRMPR")),
            **dict.fromkeys(("MEBL", "MEBR"), Factor(-1, "RTRMPRESR")),
        },
    ),
    "RTDCIMPAMT": Charge(
        "rtm", "Imports over DC ties", "−RTSPP × RTDCIMP ÷ 4", "6.6.3.4", 15, {"RTDCIMP": Factor(-1, "RTSPP")}
    ),
    ADMIN_FEE: Charge("rtm", "Administrative fee", "LAFF × max(0, ΣRTAML)", "9.16.1", 15, {"RTAML": Factor(1, "LAFF")}),
}
# Balancing gives these for each day whose DAM is settled here (Protocols 7.9.1, 7.9.3.3).
CRR_CHARGES = {
    "DAOBLAMT": "PTP obligations held as CRRs",
    "DAOPTAMT": "PTP options held as CRRs",
    "DAOBLRAMT": "PTP obligations with refund",
    "DAOPTRAMT": "PTP options with refund",
    "DACRRAMT": "CRRs of all kinds, from upstream's totals",
    "DACRRSAMT": "Share of the shortfall of congestion rent",
}
DISPUTE_SHARE: ChargeType = "LADISPUTEAMT"  # our own code


def description(code: ChargeType) -> str:
    """A charge type in words. One that comes from upstream has only its code."""
    if code == DISPUTE_SHARE:
        return "Share of what was granted in disputes"
    return CHARGES[code].about if code in CHARGES else CRR_CHARGES.get(code, code)
