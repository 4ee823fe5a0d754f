"""What `wattfall audit` checks in credit's reports. It does its own arithmetic, and shares none with `formulas`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars
from wattfall_credit.bidding.invariants import BIDDING_INVARIANTS

_ROUNDING_OF_MWH = Decimal("0.25")  # of four bases and their total, each to a tenth
_LIABILITY_SUMS = {
    "tpe": ("tpea", "tpes"),
    "eal": ("eal_q", "eal_t", "eal_a"),
    "eal_a": ("oia_a", "udaa_a"),
    "out": ("oia", "udaa", "ufa", "uta", "card"),
}


def _is_simplified(exposure: Mapping[str, str]) -> bool:
    return exposure.get("method") != "protocols_2026"


def terms_add_up(exposures: Rows) -> Iterator[str]:
    for row in filter(_is_simplified, exposures):
        firm, fce = row["counter_party"], cents(row["fce"])
        if fce != sum(cents(row[it]) for it in ("fceobl", "fceopt", "die")):
            yield f"the FCE of {firm} is not FCEOBL + FCEOPT + DIE"
        if cents(row["fceobl"]) < 0 or cents(row["fceopt"]) > 0:
            yield f"the obligations of {firm} earn credit, or its options take it"
        owed = max(0, cents(row["unpaid"]) + cents(row["unbilled"]))
        if cents(row["exposure"]) != max(0, fce) + cents(row["independent_amount"]) + owed + cents(row["uplift"]):
            yield f"the exposure of {firm} is not the sum of its terms"


def bases_cover_obligations(bases: Rows, months: Rows) -> Iterator[str]:
    left: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in months:
        left[row["counter_party"], row["month"]] += Decimal(row["obligation_mwh"])
    for row in (it for it in bases if it["hedge_type"] == "OBL"):
        left[row["counter_party"], row["month"]] -= Decimal(row["mwh"])
    for (firm, month), mwh in left.items():
        if abs(mwh) > _ROUNDING_OF_MWH:
            yield f"the MWh by basis of {firm} in {month} differ from its obligations by {abs(mwh)}"


def liability_adds_up(exposures: Rows, components: Rows) -> Iterator[str]:
    firms: dict[str, Counter[str]] = defaultdict(Counter)
    for row in components:
        firms[row["counter_party"]][row["component"]] = cents(row["amount"])
    for row in exposures:
        firm, own = row["counter_party"], firms.get(row["counter_party"])
        if (own is None) != _is_simplified(row) or (own and own["tpe"] != cents(row["exposure"])):
            yield f"the exposure of {firm} is not its TPE"
        for total, parts in _LIABILITY_SUMS.items():
            if own and own[total] != sum(own[it] for it in parts):
                yield f"the {total} of {firm} is not {' + '.join(parts)}"
        if own:
            rest = max(own["rtlcns"], own["urta"]) + own["dale"] + own["out"] + own["ile"]
            without_iel = max(own["rtle"], own["rtlf"])  # an IEL of zero may or may not be in the maximum
            forward = own["eal_q"] + own["eal_t"] - rest
            if forward != max(own["iel"], without_iel) and (own["iel"] or forward != without_iel):
                yield f"the EAL of the QSEs of {firm} does not follow from its components"


def auction_credit_is_secured(exposures: Rows) -> Iterator[str]:
    for row in exposures:
        taken = (
            cents(row["expiring"]) + cents(row["exposure"]) if _is_simplified(row) else min(0, cents(row["exposure"]))
        )
        free = cents(row["security"]) - taken
        if not 0 <= cents(row["auction_credit"]) <= (0 if row["status"] == "default" else max(0, free)):
            yield f"{row['counter_party']} has auction credit that its security and status do not allow"


def returns_leave_cover(returnable: Rows, exposures: Rows) -> Iterator[str]:
    spare = {row["counter_party"]: cents(row["security"]) - cents(row["exposure"]) for row in exposures}
    for row in returnable:
        firm, most = row["counter_party"], 0 if row["barred"] else cents(row["held"])
        if row["form"] != "guarantee":
            most = min(most, max(0, spare.get(firm, 0)))
        if not 0 <= cents(row["free"]) <= most:
            yield f"more of the {row['form']} of {firm} shows as free than it could take back"


def causes_add_up(exposures: Rows, changes: Rows) -> Iterator[str]:
    for column in ("fce", "exposure"):
        unexplained = Counter({row["counter_party"]: cents(row[column]) for row in exposures})
        for row in changes:
            unexplained[row["counter_party"]] -= cents(row[column])
        yield from (f"{dollars(it)} of the {column} of {firm} has no cause" for firm, it in unexplained.items() if it)


def calls_are_open_until_met(calls: Rows) -> Iterator[str]:
    for row in calls:
        outstanding, is_live = cents(row["outstanding"]), row["state"] in ("open", "missed")
        asks = is_live and row["kind"] != "warning"
        if not 0 <= outstanding <= cents(row["amount"]) or bool(outstanding) != asks or bool(row["closed"]) == is_live:
            yield f"{row['call_id']} is {row['state']}, which its outstanding amount or closing time contradicts"


INVARIANTS = (
    Invariant("FCE and exposure are the sums of their terms", ("exposure",), terms_add_up),
    Invariant(
        "Every MWh of obligations has one basis", ("exposure-by-basis", "exposure-by-month"), bases_cover_obligations
    ),
    Invariant(
        "A profiled firm's exposure is its TPE, whose components add up", ("exposure", "liability"), liability_adds_up
    ),
    Invariant(
        "Auction credit is at most the security that exposure leaves free, and none in default",
        ("exposure",),
        auction_credit_is_secured,
    ),
    *BIDDING_INVARIANTS,
    Invariant(
        "A firm's changes by cause add up to its FCE and its exposure", ("exposure", "exposure-changes"), causes_add_up
    ),
    Invariant(
        "No more security shows as free than is held, or than exposure leaves",
        ("returnable", "exposure"),
        returns_leave_cover,
    ),
    Invariant("A collateral call closes exactly when nothing is outstanding", ("calls",), calls_are_open_until_met),
)
