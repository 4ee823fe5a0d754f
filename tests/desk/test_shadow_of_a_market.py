"""A firm in one of our own markets shadows the statements and invoices that it is sent."""

import re
import shutil
from datetime import date

import pytest

from bills import Shadow, meter, real_time_prices
from support import Market, pays_on_time, prices, wattfall

DAY = "2026-11-25"
PARAMETERS = 'parameters = { admin_fee_rate = "0.555", final_posting_days = 35, true_up_days = 40 }'
SETTINGS = f'rulebook = "ercot-2026"\nbusiness_holidays = [2026-11-26, 2026-11-27]\n{pays_on_time()}{PARAMETERS}'
CORRECTED = "SPPCorrected PriceCorrectionTime"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The market's own files, with all that ALDER was sent. Two prices and a meter are corrected on the way."""
    day = date.fromisoformat(DAY)
    dam = prices(DAY, DAY, NODE=lambda _, hour: 30 + hour / 4, LZ_A=32.17, HB_A=27.03)
    market = Market(tmp_path_factory.mktemp("shadowed"), SETTINGS, prices=dam, points="NODE N\nLZ_A N\nHB_A N")
    held = (
        f"AC BUY {it} 2026-11-01 2026-11-30 PeakWD 7.3 0" for it in ("OBL HB_A NODE", "OBL LZ_A HB_A", "OPT LZ_A NODE")
    )
    market.add({"NOV monthly 2026-11-16": "\n".join(held)})
    market.add_table(real_time_prices(day, NODE=22.13, HB_A=21.07, LZ_A=28.01, LZ_A_EW=28.25))
    market.add_table(meter("RTAML", "LZ_A", 12.345, day, "A")).add_table(meter("MEB", "NODE", 9.871, day, "A"))
    market.add_table(
        f"""interval_start participant_id determinant settlement_point value sink received
        {DAY}T07:00 A DAES NODE 50.5
        {DAY}T07:00 B DAEP LZ_A 90.5
        {DAY}T08:00 A DAEP LZ_A 13.3
        {DAY}T08:00 A RTOBL HB_A 10.1 NODE
        {DAY}T08:15 A RTQQEP HB_A 3.7
        {DAY}T00:00 A RTAML LZ_A 14 - 2026-12-20"""
    )
    market.add_table(f"operating_day market participant_id charge_type amount\n{DAY} rtm A LARTRNAMT -25")
    where = "DeliveryDate DeliveryHour DeliveryInterval SettlementPointName SettlementPointType"
    market.add_table(f"{where} {CORRECTED}\n{DAY} 1 2 NODE RN 24 2026-12-03T10:00").play("2026-12-03", audited=False)
    market.add_table(f"DeliveryDate DeliveryHour SettlementPoint {CORRECTED}\n{DAY} 8 NODE 41 2026-12-03T12:00")
    market.play("2027-01-08", audited=False)
    into = "--store", market.store, "--into", market.folder / "sent"
    assert wattfall("download", "statement", "--where", "counter_party=ALDER", *into).returncode == 0
    sent = [it for it in market.rows("invoices", kind="settlement") if it["participant_id"] in ("A", "AC")]
    assert wattfall("invoice", *(it["invoice_id"] for it in sent), "--format", "xml", *into).returncode == 0
    return market.folder


def test_every_version_agrees(folder):
    found = Shadow(folder)
    assert found.lines() == [] and not found.found.differs
    assert {it["subject"] for it in found.tables["shadow-unchecked"]} == {"LARTRNAMT", "DACRRSAMT"}
    checked = found.lines("shadow-lines", "charge_type")
    assert set(checked) == {
        *("DAESAMT", "DAEPAMT", "DARTOBLAMT", "DAOBLAMT", "DAOPTAMT"),
        *("RTEIAMT", "RTOBLAMT", "ESACAMT", "StatementAmount"),
    }
    assert checked.count("StatementAmount") >= 7


def test_an_error_in_each_kind_of_file_is_found(folder, tmp_path):
    def plant(pattern, old, new):
        path = min(it for it in copy.glob(pattern) if re.search(old, it.read_text()))
        path.write_text(re.sub(old, new, path.read_text(), count=1))

    copy = shutil.copytree(folder, tmp_path / "firm")
    plant("*-prices.csv", ",9,NODE,32.25", ",9,NODE,32.75")
    plant("*-table.csv", "A,DAEP,LZ_A,13.3", "A,DAEP,LZ_A,15.3")
    plant("*-table.csv", "T12:00:00-06:00,A,RTAML,LZ_A,12.345", "T12:00:00-06:00,A,RTAML,LZ_A,11.345")
    plant("sent/settlement*", r"<InvoiceTotal>(-?)", r"<InvoiceTotal>\g<1>9")
    found = set(Shadow(copy).lines(columns="charge_type interval cause"))
    assert found == {
        *(f"{it} 9 price" for it in ("DARTOBLAMT", "DAOBLAMT", "DAOPTAMT")),
        *(f"RTEIAMT {it} quantity" for it in (33, 34, 35, 36, 49)),
        "DAEPAMT 9 quantity",
        "ESACAMT 49 quantity",
        "InvoiceTotal - total",
    }
