"""The invented firms, their participants and their security."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

from wattfall.demo.market import plot

Row = dict[str, object]


class Firm(NamedTuple):
    """Sizes are in MW. A firm has a participant for each that is not zero."""

    name: str
    security: int  # in thousands of dollars
    load: int = 0
    generation: int = 0
    crrs: int = 0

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
    Firm("Jackalope Retail", 6000, load=620, generation=60, crrs=60),
    Firm("Pecan Light", 2600, load=110),
    Firm("Sotol Electric", 1500, load=70),
    Firm("Agarita Home Power", 9000, load=540),
    Firm("Bobwhite Cooperative", 12000, load=480, crrs=50),
    Firm("Cenizo Municipal", 7000, load=390),
    Firm("Dewberry Retail", 4500, load=260),
    Firm("Huisache Electric", 9500, load=330, crrs=40),
    Firm("Killdeer Supply", 3200, load=180),
    Firm("Lantana Light", 2700, load=150),
    Firm("Nutria Industrial", 3800, load=210),
    Firm("Retama Cooperative", 2200, load=120),
    Firm("Tarpon Retail", 1600, load=90),
    Firm("Yaupon Municipal", 1400, load=80),
    Firm("Caracara Generation", 9000, generation=820, crrs=70),
    Firm("Ocotillo Wind", 250, generation=610),
    Firm("Javelina Gas Power", 8000, generation=540, crrs=60),
    Firm("Anhinga Hydro", 900, generation=330),
    Firm("Chachalaca Solar", 800, generation=290),
    Firm("Guajillo Turbines", 700, generation=250),
    Firm("Madrone Steam", 600, generation=210),
    Firm("Nighthawk Peakers", 500, generation=170),
    Firm("Quail Storage", 400, generation=130),
    Firm("Ringtail Wind", 400, generation=110),
    Firm("Verdin Solar", 300, generation=70),
    Firm("Whimbrel Cogen", 300, generation=40),
    Firm("Avocet Trading", 14000, crrs=120),
    Firm("Dowitcher Capital", 11000, crrs=90),
    Firm("Egret Commodities", 9000, crrs=80),
    Firm("Flicker Markets", 7500, crrs=60),
    Firm("Grackle Partners", 6000, crrs=50),
    Firm("Inkberry Trading", 4000, crrs=30),
)
RMR_SELLER = "MADRONE_G"
ROUTING_NUMBER = "110000000"

_MIXES = (  # percentages by form
    {"cash": 25, "letter_of_credit": 55, "surety_bond": 20},
    {"cash": 40, "letter_of_credit": 60},
    {"cash": 100},
    {"letter_of_credit": 50, "guarantee": 50},
)


def participants() -> Iterator[Row]:
    for number, firm in enumerate(FIRMS, 1):
        bank = {"bank_name": "Example Bank", "routing_number": ROUTING_NUMBER, "account_number": f"0001{number:06d}"}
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


def security() -> Iterator[Row]:
    for firm, mix in zip(FIRMS, cycle(_MIXES)):
        for form, percent in mix.items():
            amount = firm.security * 10 * percent
            yield {"date": plot.OPENING, "counter_party": firm.id, "form": form, "amount": f"{amount}.00"}
    yield {"date": plot.RESTORED, "counter_party": plot.COVERED, "form": "letter_of_credit", "amount": "2500000.00"}
