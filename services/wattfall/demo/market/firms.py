"""The invented firms, their participants and their credit profiles."""

from collections.abc import Iterator
from typing import NamedTuple

Row = dict[str, object]


class Firm(NamedTuple):
    """Sizes are in MW. A firm has a participant for each that is not zero."""

    name: str
    security: int  # in thousands of dollars
    load: int = 0
    generation: int = 0
    crrs: int = 0
    hedged: int = 100  # the percentage of its load that it buys day-ahead

    @property
    def id(self) -> str:
        return self.name.split()[0].upper()

    @property
    def buyer(self) -> str:
        return f"{self.id}_L"

    @property
    def seller(self) -> str:
        return f"{self.id}_G"

    @property
    def holder(self) -> str:
        return f"{self.id}_C"


FIRMS = (
    Firm("Jackalope Retail", 7000, load=200, crrs=60, hedged=0),
    Firm("Agarita Home Power", 19000, load=480, hedged=98),
    Firm("Bobwhite Cooperative", 19000, load=400, crrs=50, hedged=97),
    Firm("Lantana Light", 6500, load=150),
    Firm("Nutria Industrial", 9000, load=210),
    Firm("Caracara Generation", 5000, generation=560, crrs=70),
    Firm("Ocotillo Wind", 900, generation=410),
    Firm("Javelina Gas Power", 4000, generation=300, crrs=60),
    Firm("Anhinga Hydro", 900, generation=170),
    Firm("Avocet Trading", 9000, crrs=120),
    Firm("Dowitcher Capital", 7000, crrs=90),
    Firm("Egret Commodities", 5000, crrs=50),
)
BY_ID = {firm.id: firm for firm in FIRMS}
ROUTING_NUMBER = "110000000"
SETTLEMENT_ACCOUNT = "000123456789"
_COMMENCED = "2021-06-01"
_CUSTOMERS_A_MW = 400


def account_number(firm: Firm) -> str:
    return f"0001{FIRMS.index(firm) + 1:06d}"


def participants() -> Iterator[Row]:
    for number, firm in enumerate(FIRMS, 1):
        bank = {"bank_name": "Example Bank", "routing_number": ROUTING_NUMBER, "account_number": account_number(firm)}
        address = {
            "street": f"{10 * number} Meter Street",
            "city": f"{firm.name.split()[0]} Springs",
            "state": "TX",
            "postal_code": f"789{number:02d}",
            "country": "US",
        }
        for size, participant, role in (
            (firm.load, firm.buyer, "qse"),
            (firm.generation, firm.seller, "qse"),
            (firm.crrs, firm.holder, "crrah"),
        ):
            if size:
                row: Row = {"participant_id": participant, "name": firm.name, "role": role, "counter_party": firm.id}
                yield row | bank | address


def profiles() -> Iterator[Row]:
    for firm in FIRMS:
        yield {
            "counter_party": firm.id,
            "represents": "load" if firm.load else "generation" if firm.generation else "neither",
            "commenced": _COMMENCED,
            "esi_ids": firm.load * _CUSTOMERS_A_MW,
        }
