"""What must hold of uplift's reports. `wattfall audit` checks it."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from wattfall_core.declaration import Invariant, Rows
from wattfall_core.money import cents, dollars
from wattfall_uplift.reports import COMPONENTS

_ROUNDING = Decimal("0.0000005")  # the most by which one percentage, of six decimals, can be off


def shares_make_a_whole(shares: Rows) -> Iterator[str]:
    percents: dict[str, list[Decimal]] = defaultdict(list)
    for row in shares:
        if not row["left_out"]:
            percents[row["month"]].append(Decimal(row["percent"]))
        elif Decimal(row["percent"]):
            yield f"{row['participant_id']} is left out, and yet has a share of {row['month']}"
    for month, own in percents.items():
        if abs(sum(own, Decimal(0)) - 100) > len(own) * _ROUNDING:
            yield f"the shares of {month} sum to {sum(own)}%"


def shares_rest_on_activity(shares: Rows, activity: Rows) -> Iterator[str]:
    mwh = {(row["month"], row["participant_id"], row["determinant"]): row["mwh"] for row in activity}
    for row in shares:
        month, party = row["month"], row["participant_id"]
        if Decimal(row["mwh"]) != sum(Decimal(mwh.get((month, party, it), 0)) for it in row["total"].split(" + ")):
            yield f"the share of {party} in {month} is for {row['mwh']} MWh, which is not its {row['total']}"


def mma_adds_up(firms: Rows) -> Iterator[str]:
    mmatot: dict[str, Decimal] = defaultdict(Decimal)
    for row in firms:
        mmatot[row["month"]] += 0 if row["left_out"] else Decimal(row["mma"])
    for row in firms:
        if Decimal(row["mma"]) != max(Decimal(row[it]) for it in COMPONENTS):
            yield f"{row['mma_id']} is not the greatest of its components"
        if Decimal(row["mmatot"]) != mmatot[row["month"]]:
            yield f"the MMATOT of {row['mma_id']} is not the sum of the month's MMA"


def charges_are_shared_whole(shares: Rows) -> Iterator[str]:
    versions = defaultdict(list)
    for row in shares:
        versions[row["period"], row["version"]].append(row)
    for (period, version), rows in versions.items():
        whole = cents(rows[0]["market_amount"])
        amount, billed = (sum(cents(row[it]) for row in rows) for it in ("amount", "billed"))
        if (amount, billed) != (whole, whole if version == "1" else 0):
            yield f"{period}, version {version}, shares {dollars(amount)} and bills {dollars(billed)}"


INVARIANTS = (
    Invariant(
        "A month's shares sum to 100%, and a firm that is left out has none", ("uplift-shares",), shares_make_a_whole
    ),
    Invariant(
        "A participant's MWh in a share are its determinants in its counter-party's largest total",
        ("uplift-shares", "uplift-activity"),
        shares_rest_on_activity,
    ),
    Invariant("A firm's MMA is its greatest component, and MMATOT sums those that count", ("uplift-mma",), mma_adds_up),
    Invariant(
        "The shares of a securitization charge sum to its amount, and those of a reallocation bill nothing in all",
        ("securitization",),
        charges_are_shared_whole,
    ),
)
