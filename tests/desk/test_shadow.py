"""Shadowing bills that are written from ERCOT's schemas: each planted error is found and named."""

import asyncio
import csv
import io
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from bills import (
    DAY,
    Shadow,
    award,
    award_set,
    dam_prices,
    invoice,
    line,
    meter,
    real_time_prices,
    statement,
    write,
)
from documents_support import needs_public_data, schema
from support import PUBLIC_DATA, wattfall
from wattfall import shadow
from wattfall.cli.shadow import _saved
from wattfall_core.events.inputs.bills import StatementReceived
from wattfall_core.problems import BadInput
from wattfall_core.times import hours_in
from wattfall_desk.shadow.codes import Codes
from wattfall_desk.shadow.credit import liability_of
from wattfall_desk.shadow.part import SHADOW
from wattfall_desk.updating import updated
from wattfall_intake.folder.reading import read_market
from wattfall_statements.inputs.bills import BillFiles
from wattfall_tables.findings import Findings

# 40 MW are bought all day at $31.37, and 12 MWh are used in each quarter-hour.
AWARDS = award_set(award("EnergyBid", 0, 24, awardedMWh=40, bidId="1", sp="LZ_NORTH"))
DATA = {
    "awards": AWARDS,
    "dam": dam_prices(LZ_NORTH=31.37),
    "rt": real_time_prices(LZ_NORTH=28, LZ_NORTH_EW=28.25),
    "meters": meter("RTAML", "LZ_NORTH", 12),
}
BOUGHT, DAM_TOTAL = ["1254.80"] * 24, Decimal("30115.20")
DAM, RTM = statement(line("DAEPAMT", BOUGHT)), statement(line("RTEIAMT", [59] * 96), kind="RTM Initial")
CRRS = """CRR_ID AccountHolder BidType HedgeType Source Sink StartDate EndDate TimeOfUse MW ShadowPricePerMWH
1 XA BUY OBL HB_A NODE 08/01/2026 08/31/2026 PeakWD 10 1
2 XB BUY OBL HB_A NODE 08/01/2026 08/31/2026 PeakWD 99 1"""


def changed(values, **at):
    return [at.get(f"n{number}", it) for number, it in enumerate(values, 1)]


def test_each_cause_is_named_largest_first(tmp_path):
    ptp = award("PTPObligation", 5, awardedMW=10, source="HB_A", sink="LZ_NORTH", price=5)
    found = Shadow(
        tmp_path,
        **DATA | {"ptp": award_set(ptp), "hub": dam_prices(HB_A=26.37), "hub_rt": real_time_prices(HB_A=21)},
        a=statement(line("DAEPAMTQSETOT", changed(BOUGHT, n3="1344.80", n7="1411.65", n9="1254.81"))),
        b=statement(
            line("RTEIAMT", changed([59] * 96, n10="101.38", n20="71.00")),
            line("RTOBLAMT", {6: -70}),
            line("LARTRNAMT", amount=-25),
            kind="RTM RTM_INITIAL",
        ),
    )
    assert found.lines() == [
        "DAEPAMT 7 156.85 quantity",
        "DAEPAMT 3 90.00 price",
        "DARTOBLAMT - -50.00 missing_line",
        "RTEIAMT 10 42.38 quantity",
        "RTEIAMT 20 12.00 price",
    ]
    assert found.unchecked == {"LARTRNAMT": ""}
    assert found.lines("shadow-disputes", "charge_type difference recoverable dispute_by") == [
        "DAEPAMT 246.85 246.85 2026-08-24",
        "RTEIAMT 54.38 54.38 2026-12-30",
        "DARTOBLAMT -50.00 0.00 2026-08-24",
    ]


def test_a_wrong_price_is_named_where_the_award_states_the_right_one_and_python_gives_it(tmp_path):
    awards = award_set(award("EnergyBid", 0, 24, awardedMWh=40, spp=31.37, bidId="1", sp="LZ_NORTH"))
    billed = statement(line("DAEPAMT", changed(BOUGHT, n3="1344.80", n7="1411.65")))
    found = shadow(write(tmp_path, awards=awards, billed=billed), options={"contact_name": "Ann"})
    assert found.differs and "Ann" in found.tables["shadow-drafts"]["xml"][0]
    assert found.table.select("interval", "difference", "cause").rows() == [
        (7, Decimal("156.85"), "quantity"),
        (3, Decimal(90), "price"),
    ]


def test_an_obligation_is_checked_at_its_awards_own_price_without_dam_prices(tmp_path):
    awards = award_set(award("PTPObligation", 5, awardedMW=10, source="HB_A", sink="LZ_NORTH", price=5))
    found = Shadow(tmp_path, awards=awards, billed=statement(line("DARTOBLAMT", {6: 53})))
    assert (found.lines(), found.unchecked) == (["DARTOBLAMT 6 3.00 quantity"], {})


def test_a_draft_that_was_edited_is_kept_beside_the_new_one(tmp_path):
    (tmp_path / "D.xml").write_text("edited")
    for _ in range(2):
        list(_saved([{"draft": "D", "xml": "new"}], tmp_path))
    assert {it.name: it.read_text() for it in tmp_path.iterdir()} == {"D.xml": "new", "D.xml.earlier-1": "edited"}


def test_any_shape_of_line_agrees_on_days_of_23_and_25_hours(tmp_path):
    files = {}
    for day in date(2026, 3, 8), date(2026, 11, 1):
        hours, dated = hours_in(day), {"day": day, "issued": day.replace(day=12), "account": "0071234"}
        dam = line("DAEPAMT", ["1254.80"] * hours, count=hours), line("DAEPAMTQSETOT", amount=Decimal("1254.8") * hours)
        files |= {
            f"a{hours}": award_set(award("EnergyBid", 0, hours, day, awardedMWh=40, spp=31.37, bidId=1, sp="LZ_N")),
            f"p{hours}": real_time_prices(day, LZ_N=28, LZ_N_EW=28.25),
            f"m{hours}": meter("RTAML", "LZ_N", 12, day),
            f"d{hours}": statement(*dam, total=dam[1][1], kind="Day-Ahead Settlement", **dated),
            f"r{hours}": statement(
                line("rteiamt", changed([59] * 4 * hours, n100=60)) if hours == 25 else line("RTEIAMT"),
                total=59 * 4 * hours + (hours == 25),
                kind="RT INIT",
                **dated,
            ),
        }
    found = Shadow(tmp_path, **files)
    assert found.lines(columns="operating_day interval ending difference") == ["2026-11-01 100 24:00 1.00"]
    assert len(found.tables["shadow-lines"]) == 4 and not found.unchecked


@pytest.mark.parametrize(
    ("words", "history", "kind"),
    [
        ("RTM TRUE-UP", (1, 1), "rtm true_up"),
        ("Real-Time RTM Final", (1,), "rtm final"),
        ("RTM RESETTLE", (1,), "rtm resettlement"),
        ("DAM INITIAL", (), "dam initial"),
        ("DAM DAM", (1,), "dam resettlement"),
        ("ERCOT RTM_TU", (1, 1), "rtm true_up"),
        ("RTM SECOND", (1,), "rtm final"),
    ],
)
def test_statement_types_are_read_however_they_are_spelt(words, history, kind):
    reader = BillFiles(Findings())
    assert reader.take(statement(kind=words, history=history).encode(), "a.xml")
    [bill] = reader.inputs()
    assert isinstance(bill, StatementReceived)
    assert Codes({"SECOND": "rtm_final"}).kind_of(bill) == (*kind.split(), False)


def test_later_versions(tmp_path):
    """The final mends the initial. The DAM's price is corrected after its statement, and before its resettlement."""
    fixed = "DeliveryDate DeliveryHour SettlementPoint SPPCorrected PriceCorrectionTime\n"
    files = DATA | {
        "dam1": DAM,
        "fixed": f"{fixed}{DAY} 2 LZ_NORTH 30.37 2026-08-11T10:00",
        "initial": statement(line("RTEIAMT", changed([59] * 96, n1=159)), kind="RTM Initial"),
        "final": statement(
            line("RTEIAMT", [59] * 96, 5664, -100, 2), kind="RTM Final", history=[5764], issued=date(2026, 9, 28)
        ),
    }
    columns = "charge_type version difference cause state dispute_by"
    assert Shadow(tmp_path, **files).lines(columns=columns) == [
        "DAEPAMT 1 40.00 later_version open 2026-08-24",
        "RTEIAMT 1 100.00 later_version superseded -",
    ]
    again = statement(line("DAEPAMT", changed(BOUGHT, n5="1214.80")), history=[DAM_TOTAL], issued=date(2026, 8, 14))
    found = Shadow(tmp_path, dam2=again)
    assert found.lines(columns=columns)[:2] == [
        "DAEPAMT 2 40.00 price open 2026-08-28",
        "DAEPAMT 2 -40.00 price open 2026-08-28",
    ]


def test_a_crr_may_be_derated_down_to_its_hedge_value(tmp_path):
    """The target is 300. With a large combined cycle at the sink and gas at $4, the hedge value is 160."""
    paid = dict.fromkeys(range(7, 23), -300) | {8: -160, 9: -230, 10: -150, 11: -310}
    files = {
        "Private_MarketResults": CRRS,
        "dam": dam_prices(HB_A=20, NODE=50),
        "types": "resource point resource_type\nCC1 NODE combined_cycle_large",
        "gas": f"operating_day fuel_index_price\n{DAY} 4",
        "a": statement(
            line("DAOBLCROTOT", paid), line("DAOBLCHOTOT", amount=0), line("DACRRSAMT", amount=32), account="XA"
        ),
    }
    found = Shadow(tmp_path, **files)
    assert found.lines(columns="interval ercot ours") == ["10 -150.00 -160.00", "11 -310.00 -300.00"]
    assert found.unchecked == {"DACRRSAMT": ""}
    hour = "DeliveryDate HourEnding ConstraintName ContingencyName"
    constraints = {
        "shadow_prices": f"{hour} ShadowPrice DRF\n{DAY} 8 LINE BASE 60 0.5",
        "shift_factors": f"{hour} SettlementPoint ShiftFactor\n{DAY} 8 LINE BASE HB_A 0.3\n{DAY} 8 LINE BASE NODE -0.2",
    }
    assert Shadow(tmp_path, **constraints).lines(columns="interval ours") == ["10 -300.00", "9 -300.00", "11 -300.00"]


def test_bills_are_tied_to_each_other(tmp_path):
    found = Shadow(
        tmp_path,
        dam=statement(line("DAEPAMT", [100, 200], amount=305), total=-1500),
        initial=statement(line("RTEIAMT", amount=1000), kind="RTM Initial"),
        final=statement(line("RTEIAMT", amount=1040, billed=47, channel=2), kind="RTM Final", history=[990], net=1040),
        a=invoice(("DAM", "DAM0804-1", -1520), ("RTM Initial", "RTM0804-1", 1000), subtotal=-490, total="($401.00)"),
        b=invoice(("RTM Initial", "RTM0804-1", 1000), ("RTM True-Up", "RTM0804-3", 5), number="STL2"),
    )
    assert found.lines(columns="charge_type difference cause") == [
        "StatementTotal -1805.00 total",
        "StatementAmount -1040.00 missing_line",
        "StatementAmount 1000.00 billed_twice",
        "NetAmount 990.00 reading",
        "InvoiceTotal 89.00 total",
        "Subtotal 30.00 total",
        "StatementAmount -20.00 total",
        "PrevTotal -10.00 total",
        "RTEIAMT 7.00 total",
        "DAEPAMT 5.00 total",
    ]
    assert found.unchecked == {
        "RTM0804-3": "Statement XML",
        "DAEPAMT": "awards or determinants",
        "RTEIAMT": "awards or determinants",
    }


def test_a_file_that_contradicts_the_reading_is_reported_and_its_total_still_checked(tmp_path):
    from_zero = statement(line("DAEPAMT", dict(enumerate(BOUGHT))))
    found = Shadow(tmp_path, **DATA, a=from_zero, b=invoice(("DAM", "DAM0804-1", DAM_TOTAL), total="see remittance"))
    assert found.lines() == ["DAEPAMT - - reading", "InvoiceTotal - - reading"] and found.found.differs
    assert found.lines("shadow-lines", "charge_type ours difference")[-1] == "DAEPAMT 30115.20 0.00"


def test_a_line_that_only_ercot_has_is_one_difference_and_odd_endings_are_only_named(tmp_path):
    text = statement(line("DAEPAMT", BOUGHT), line("DAESAMT", [-10] * 24))
    found = Shadow(tmp_path, **DATA, a=text.replace("<IntervalEnding><", "<IntervalEnding>07:00<", 1))
    assert (found.lines(), found.unchecked) == (["DAESAMT - -240.00 missing_line"], {"IntervalEnding of DAEPAMT": ""})


def test_what_a_missing_file_leaves_unchecked_and_what_remapping_mends(tmp_path):
    offer = award_set(award("EnergyOffer", 0, resource="UNIT1", awardedMWh=50))
    dam = statement(line("DAEPAMT", BOUGHT), line("SALES", {1: -1500}))
    rtm = statement(line("RTEIAMT", [59] * 96), line("ESACAMT", [6] * 96), kind="RTM Initial")
    found = Shadow(tmp_path, awards=AWARDS, offer=offer, a=dam, b=rtm)
    assert not found.lines()
    assert found.unchecked == {
        "DAEPAMT": "DAM prices",
        "SALES": "",
        "DAESAMT": "resource_types",
        "RTEIAMT": "real_time_prices",
        "ESACAMT": "market.toml",
    }
    codes = "ercot_code read_as\nsales DAESAMT\nUNIT1 NODE"
    prices = {"dam": dam_prices(LZ_NORTH=31.37, NODE=30), "rt": real_time_prices(LZ_NORTH=28, NODE=22)}
    found = Shadow(tmp_path, bill_codes=codes, **prices)
    assert not found.lines() and found.unchecked == {"RTEIAMT": "determinants", "ESACAMT": "market.toml"}


def test_the_bills_fill_the_credit_tables_and_typed_rows_win(tmp_path):
    async def liability(folder, store):
        async with updated(folder, (), tmp_path / store, date(2026, 8, 11)) as run:
            assert not run.not_recorded and not await run.books.rows("invoices")
            return await liability_of(run.books), await SHADOW.answer(run.books)

    bill = invoice(("DAM", "DAM0804-1", DAM_TOTAL), ("RTM Initial", "RTM0804-1", 5664))
    profile = "counter_party represents commenced\nQUINCE load 2020-01-01"
    typed = {
        "profile": profile,
        "participants": "participant_id name role counter_party\nQA Quince qse QUINCE",
        "statements": f"operating_day participant_id market run issued amount\n"
        f"{DAY} QA dam initial 2026-08-10 {DAM_TOTAL}\n{DAY} QA rtm initial 2026-08-10 5664",
        "firm_invoices": "invoice_number participant_id issued billed\nSTL1 QA 2026-08-10 35779.20",
        "priced_volumes": f"operating_day counter_party item mwh price\n"
        f"{DAY} QUINCE load 1152 28.25\n{DAY} QUINCE dam_bid 960 3.37",
    }
    expected, _ = asyncio.run(liability(write(tmp_path / "typed", **typed), "one"))
    folder = write(tmp_path / "xml", **DATA, profile=profile, b=RTM, c=bill)  # only the invoice shows the DAM statement
    ours, answer = asyncio.run(liability(folder, "two"))
    assert ours == expected and all(ours[it] for it in ("dale", "rtle", "oia", "mce"))
    assert answer.headlines and not answer.tables["shadow"]
    write(
        folder,
        **{it: typed[it].replace("35779.20", "7").replace("1152", "576") for it in ("firm_invoices", "priced_volumes")},
    )
    again, _ = asyncio.run(liability(folder, "two"))
    assert (again["oia"], 2 * again["mce"]) == (7_00, pytest.approx(ours["mce"], abs=1))


@needs_public_data
def test_the_credit_report_of_the_worked_firm(tmp_path):
    folder = shutil.copytree(PUBLIC_DATA.parent / "in-force" / "firms" / "retailer", tmp_path / "firm")
    shutil.rmtree(folder / "expected")
    figures = "rtle 384000\nM1 14\nurta 181000\nTPE 2476000\nacld 177500.02\nrtel 5".splitlines()
    report = "date component amount\n" + "".join(f"2026-08-12 {it}\n" for it in figures) + "2026-08-13 ia 500000"
    found = Shadow(folder, credit_report=report)
    assert found.lines() == ["urta - 1000.00 credit_data", "tpe - 1000.00 credit_data"]
    assert len(found.tables["shadow-lines"]) == 6 and found.unchecked == {"rtel": "bill_codes"}


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        (DAM.replace("1254.80", "NaN", 1), "bad_value", "IntervalValue"),
        (DAM.replace("08/04/2026", "08/44/2026"), "bad_value", "OperatingDay"),
        (DAM.replace("NetAmount", "Net"), "missing_value", "NetAmount"),
        (DAM[:-200], "unreadable_file", None),
        (f"<!DOCTYPE Statement>{DAM}", "unreadable_file", None),
        (DAM.replace("1254.80", "1", 1), "repeated", None),
        (AWARDS.replace(">40<", ">-40<"), "bad_value", "awardedMWh"),
    ],
    ids=range(7),
)
def test_bad_xml_is_refused_with_its_place(tmp_path, text, code, column):
    with pytest.raises(BadInput) as refusal:
        Shadow(tmp_path, a=DAM, b=text)
    [problem] = refusal.value.problems
    assert (problem.file, problem.code, problem.column) == ("b.xml", code, column)
    assert problem.row or code == "repeated"


def test_a_market_takes_no_bills(tmp_path):
    (write(tmp_path, a=DAM) / "market.toml").write_text('name = "test"')
    with pytest.raises(BadInput, match=r"a\.xml"):
        read_market(tmp_path)


@needs_public_data
def test_the_command_its_exits_and_its_drafts(tmp_path):
    wrong, bill = statement(line("DAEPAMT", changed(BOUGHT, n3="1344.80"))), invoice(("DAM", "DAM0804-1", DAM_TOTAL))
    for name, text in {"Statements": wrong, "Settlement_Invoice": bill}.items():
        schema(name).validate(text)
    folder = write(tmp_path / "firm", **DATA)
    with pytest.raises(BadInput):
        Shadow(folder)
    with zipfile.ZipFile(folder / "bills.zip", "w") as archive:
        archive.writestr("a.xml", wrong.encode("utf-16"))
        archive.writestr("more/b.XML", bill)
    write(folder, copy=bill)
    done = wattfall("shadow", folder, "--format", "csv", "--disputes", tmp_path / "out", "--contact-name", "Ann <Lee>")
    assert (done.returncode, [it["difference"] for it in csv.DictReader(io.StringIO(done.stdout))]) == (
        1,
        ["-90.00", "90.00"],
    )
    drafts, disputes = sorted((tmp_path / "out").iterdir()), schema("ErcotDisputes")
    assert [disputes.to_dict(it)["Info"]["amount"] for it in drafts] == [90, -90]
