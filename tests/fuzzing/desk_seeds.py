"""Good inputs of a single firm's files. Most are those of the starter desk, cut short."""

import re
from functools import cache
from itertools import chain, dropwhile
from zipfile import ZIP_DEFLATED

import bills
from fuzzing.seeds import joined, zipped
from wattfall.starter.firm import bills as starter_bills
from wattfall.starter.firm import own, public

_RESULTS, _HOLDINGS, _MARKS, _ADDERS = "MarketResults", "AUCTION_AUG_2026", "ShadowPrices.*Seq1", "PathSpecificAdders"


@cache
def _starter():
    published = dropwhile(lambda it: it[0].startswith("dam_prices"), public.files())
    return dict(chain(published, own.files(), starter_bills.files()))


def _files(*patterns, lines=7):
    """The starter's files that have one of these in their names. Tables keep only their first lines."""
    found = {name: text for name, text in _starter().items() if re.search("|".join(patterns), name)}
    kept = {
        name: text.splitlines(keepends=True)[: None if name.endswith(".xml") else lines] for name, text in found.items()
    }
    return {name: "".join(it).encode() for name, it in kept.items()}


def _prices():
    rows = "".join(f"08/04/2026,{hour}:00,{public.ZONE},{hour}.5\n" for hour in range(1, 25))
    return {"prices.csv": f"DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice\n{rows}".encode()}


def _bills():
    energy = bills.line("DAEPAMT", [10, 20.5], amount=30.5, billed=5.5, channel=2, count=24)
    statement = bills.statement(energy, bills.line("DARUAMT", amount=-3), history=[22], account=public.QSE)
    invoice = bills.invoice(("DAM", "DAM0804-2", 5.5), ("Final", "RTM0804-2", -9), total="$3.50 CR", account=public.QSE)
    awards = bills.award_set(
        bills.award("EnergyBid", 0, 2, awardedMWh=5, bidId=1, sp=public.ZONE, spp=1.5),
        bills.award("EnergyOffer", 22, 2, awardedMWh=2.5, resource="U1"),
        bills.award("PTPObligation", 3, awardedMW=1, source="HB_WEST", sink=public.ZONE, price=-2),
    )
    texts = {"statement.xml": statement, "invoice.xml": invoice, "awards.xml": awards.replace(">QA<", ">QLARK<")}
    return {name: text.encode() for name, text in texts.items()}


def bill_files():
    documents = _bills()
    return [*documents.values(), b"<Envelope><Payload>%s</Payload></Envelope>" % documents["awards.xml"]]


def folders():
    tables = (_files(name) for name in _starter() if name.endswith(".csv") and not name.startswith("Common_Base"))
    crrs = _files(_RESULTS, _HOLDINGS, _MARKS, _ADDERS)
    return [joined(it) for it in (*tables, crrs, _prices(), _bills())]


def downloads():
    files = _files(_RESULTS, _MARKS, lines=2) | {"Common_BindingConstraint.csv": b"a,b\n", "notes.pdf": b"-"}
    return [zipped(files), zipped({"inner.zip": zipped(_files(_HOLDINGS), ZIP_DEFLATED)}), zipped(files, ZIP_DEFLATED)]


def shadowed():
    real_time = _files("rtm_invoice", "determinants", "real_time_prices", "credit_report", "bill_codes", lines=3)
    statement = bills.statement(bills.line("RTEIAMT", [7, 8]), kind="RTM Initial", account=public.QSE)
    return [joined(_bills() | _prices()), joined(real_time | {"statement.xml": statement.encode()})]


def valued():
    return [joined(_files(*it, _MARKS, lines=20)) for it in ([_RESULTS], [_RESULTS, _HOLDINGS])]


def screened():
    return [joined(_files("bids.csv", _ADDERS))]


def awarded():
    return [joined(_files(_RESULTS, _ADDERS))]


def options():
    return b"1500.25|$2,000|-3.5|95%|99.5|1e3|12|2026-08-20|shock|hold|mark|Ann Lee".split(b"|")
