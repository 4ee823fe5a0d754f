import re
from dataclasses import replace
from datetime import time
from decimal import Decimal
from pathlib import Path

import pypdfium2
import pytest
import reportlab
from lxml import etree

from bank_support import refused
from documents_support import Reworded, from_status, needs_public_data, pages_of, schema, text_of, without_item_cycles
from support import PARTICIPANTS, Market, pays_on_time, wattfall
from wattfall_payments.documents.invoice import Operator, load
from wattfall_payments.documents.invoice_pdf import as_pdf
from wattfall_payments.documents.invoice_xml import as_xml, number_of
from wattfall_payments.documents.pdf import Fonts

PARAMETERS = """
[parameters]
uplift_wait_days = 20
final_posting_days = 21
late_fee_percent = { 2025-03-01 = "5.25" }
admin_fee_rate = "0.5"
bidding_fee = "0.001"
energy_invoicing = { 2025-04-01 = "netted" }
long_term_invoicing = "whole"
"""
OPERATOR = """
[operator]
name = "Prairie Grid"
bank_name = "Example Bank"
routing_number = "110000000"
account_number = "000123456789"
"""
BANK = ("Prairie Grid", "Example Bank", "110000000", "000123456789")
AWARDS = "AC BUY OPT X Y 2025-03-01 2025-03-31 PeakWD 10 0.002\nAC SELL OBL X Z 2025-03-01 2025-03-31 Off-peak 2.5 1\n"
MANY = "\n".join(f"BC BUY OBL SOURCE_{n} SINK_{n} 2025-03-01 2025-03-31 PeakWE 1 {n}" for n in range(1, 201))
KINDS = {
    "dam": ("D1", "Settlement_Invoice", "Day-Ahead Market Invoice"),
    "rtm": ("R2", "Settlement_Invoice", "Real-Time Market Invoice"),
    "auction": ("auction-M-2025-03.AC", "CRR_Auction_Invoice", "CRR Auction Invoice"),
    "card": ("card-2025-03.A", "CARD_Invoice", "Auction Revenue (CARD) Invoice"),
    "balancing": ("balancing-2025-03.A", "BalAcct_Invoice", "CRR Balancing Account Invoice"),
    "late_fee": ("late_fee-2025-03.K", "Misc_Invoice", "Late Fee Invoice"),
    "late_fee_credit": ("late_fee-2025-03.A", "Misc_Invoice", "Late Fee Invoice"),
    "settlement": ("settlement-2025-04-21.B", "Settlement_Invoice", "Settlement Invoice"),
    "true_up": ("card-2025-03-final.A", "CARD_Invoice", "Auction Revenue (CARD) Invoice"),
    "admin_fee": ("admin_fee-2025-03-04.A", "Misc_Invoice", "Administrative Fee Invoice"),
    "whole": ("auction-LT-2025-07.AC", "CRR_Auction_Invoice", "CRR Auction Invoice"),
    "bidding_fee": ("auction-M-2025-03.CC", "CRR_Auction_Invoice", "CRR Auction Invoice"),
    "uplift": ("uplift-2025-03-26.A", "Default_Uplift_Invoice", "Default Uplift Invoice"),
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    market = Market(
        tmp_path_factory.mktemp("invoiced"),
        pays_on_time(KESTREL="2025-01-01") + PARAMETERS + OPERATOR,
        participants=PARTICIPANTS,
        load="2025-03-05T17:00 A NORTH 10\n2025-03-05T17:00 B NORTH 30\n"
        "2025-03-05T17:00 A NORTH 10 final\n2025-03-05T17:00 B NORTH 10 final",
        activity="2025-02 A URTAML 1\n2025-02 B URTAML 3",
        auctions={
            "M monthly 2025-02-20": AWARDS + MANY,
            "LT long_term 2025-02-21": "AC BUY OBL X Y 2025-07-01 2025-12-31 PeakWD 1 1",
        },
    )
    market.add_table("interval_start participant_id quantity value\n2025-03-03T10:00 A RTAML 100")
    market.add_table("auction_id participant_id month option_mwh\nM CC 2025-03 4800")
    market.add_table(
        """
        auction_id crr_id participant_id resource hedge source sink block first_month last_month mw price
        LT P1 AC combined_cycle OPT X Y PeakWD 2025-07 2025-07 10 2
        """
    )
    market.add_table(
        """
        invoice_id kind invoice_date participant_id amount rmr admin_fee operating_day
        D1 dam 2025-03-03 K 1234567.89 - 7.89 2025-02-27
        D2 dam 2025-03-03 A -1234560 - - 2025-02-27
        R1 rtm 2025-03-03 B 500 - - -
        R2 rtm 2025-03-03 A -500 100 - 2025-02-26
        D3 dam 2025-04-21 B 70 - - 2025-04-17
        R3 rtm 2025-04-21 B -20 - - 2025-04-16
        """
    )
    return market.play("2025-04-23")


@pytest.fixture(scope="module")
def invoices(market):
    return {kind: from_status(market, load, invoice_id) for kind, (invoice_id, _, _) in KINDS.items()}


def printed(invoice):
    return text_of(as_pdf(invoice, Fonts()))


def fields(invoice):
    return {it.tag: it.text or "" for it in etree.fromstring(as_xml(invoice)).iter("*") if not len(it)}


@pytest.mark.parametrize("kind", KINDS)
def test_what_every_invoice_shows(market, invoices, kind):
    invoice, text = invoices[kind], printed(invoices[kind])
    (row,) = market.rows("invoices", invoice_id=invoice.invoice_id)
    (name,) = market.lines("participants", "name", participant_id=row["participant_id"])
    amount = Decimal(row["amount"])
    paid, clock = (invoice.due_date, "17:00") if amount > 0 else (invoice.payout_date, "13:00")
    assert [str(it) for it in (invoice.invoice_date, invoice.due_date, invoice.payout_date)] == [
        row[it] for it in ("invoice_date", "due_date", "payout_date")
    ]
    for required in (
        KINDS[kind][2],
        f"Invoice recipient {name} Participant id: {row['participant_id']}",
        f"Net amount {'due' if amount > 0 else 'payable to you'} ${abs(amount):,}",
        f"Run date {invoice.invoice_date:%B} {invoice.invoice_date.day}, 2025",
        f"Invoice reference {row['invoice_id']}",
        f"{paid:%B} {paid.day}, 2025, {clock} Central",
    ):
        assert required in text
    assert all(it in text for it in BANK[1:]) == (kind != "balancing")
    assert kind == "uplift" or all(re.search(f"{re.escape(it.description)} 2025-0", text) for it in invoice.items)
    assert "ERCOT" not in text and "not itemised" not in text


def test_what_each_kind_adds(invoices):
    dam, auction, card, uplift = (printed(invoices[it]) for it in ("dam", "auction", "card", "uplift"))
    assert "2025-02-27 1,234,560.00 Administrative fee 2025-02-27 7.89 Net amount 1,234,567.89" in dam
    assert "Pay by wire or ACH, quoting the reference D1" in dam
    assert "1 2025-03 Option bought X Y PeakWD 10 336 0.002000 6.72 26.88" in auction
    assert "2 2025-03 Obligation sold X Z Off-peak 2.5 247 1.000000 -617.50" in auction
    assert "2025-03, Initial distribution" in card
    assert "Uplift reference uplift-2025-03-26" in uplift and "dam-2025-03-03" in uplift
    assert "Overdue terms" in uplift and "Late fee: 5.25% a year" in uplift


def test_a_late_fee_invoice_gives_the_days_charged_and_its_terms(invoices):
    assert "Late fee on D1 2025-03-06 to 2025-03-25 3,551.50" in printed(invoices["late_fee"])
    for kind in ("late_fee", "late_fee_credit"):
        assert "Overdue terms" in printed(invoices[kind])
        assert "bears no late-fee interest" in fields(invoices[kind])["InvoiceTerms"]


def test_a_netted_invoice_lists_its_statements(invoices):
    assert "(D3) 2025-04-17 70.00 RTM charges and payments (R3) 2025-04-16 -20.00" in printed(invoices["settlement"])
    assert fields(invoices["settlement"])["TimePeriod"] == "2025-04-16 to 2025-04-17"


def test_a_true_up_says_final(invoices):
    assert "2025-03, Final distribution" in printed(invoices["true_up"])
    assert [fields(invoices[it])["InvoiceVersion"] for it in ("card", "true_up")] == ["Initial", "Final"]


def test_an_auction_invoiced_whole_with_a_pcrr(invoices):
    text, root = printed(invoices["whole"]), etree.fromstring(as_xml(invoices["whole"]))
    assert "Period 2025-07 to 2025-12" in text and "Products of auction LT" in text
    assert "P1 2025-07 Option pre-assigned, combined cycle X Y PeakWD 10 352 2.000000 704.00" in text.replace(
        "\ufffe", "-"
    )
    assert root.findtext("SummarySection/TimePeriod") == "202507-202512"
    details = [(it.findtext("PCRRType"), it[-1].get("month")) for it in root.iter("InvoiceDetail")]
    assert details[:3] == [("", "2025-07"), ("combined_cycle", "2025-07"), ("", "2025-08")]


def test_a_long_auction_invoice_has_every_product_once_under_a_header(market):
    pages = pages_of(as_pdf(from_status(market, load, "auction-M-2025-03.BC"), Fonts()))
    assert len(pages) > 3
    assert all(f"Page {n} of {len(pages)}" in page and "Source Sink" in page for n, page in enumerate(pages, 1))
    assert sorted(map(int, re.findall(r"SOURCE_(\d+) SINK_\1 ", " ".join(pages)))) == list(range(1, 201))
    assert "Total 3,216,000.00" in pages[-1]
    assert "Pay by wire, quoting" in pages[0]


@needs_public_data
@pytest.mark.parametrize("kind", KINDS)
def test_xml_is_valid(invoices, kind):
    bare = replace(invoices[kind], operator=Operator(), name="<script> A & B", invoice_id="?> " + "x" * 60)
    for invoice in (invoices[kind], bare):
        schema(KINDS[kind][1]).validate(as_xml(invoice).decode())


@pytest.mark.parametrize("kind", KINDS)
def test_xml_holds_the_invoice(invoices, kind):
    invoice, root = invoices[kind], etree.fromstring(as_xml(invoices[kind]))
    found, total = fields(invoice), Decimal(invoice.amount) / 100
    lines = ("StatementAmount", "Amount", "AwardFee", "UpliftedAmount", "DetailAmount")
    assert sum(Decimal(it.text) for it in root.iter(*lines)) == total
    assert Decimal(found.get("InvoiceTotal") or found["InvoiceTotalAmount"]) == total
    assert [it.text for it in root.find("AccountSection")[0]][:2] == [invoice.name, invoice.participant_id]
    assert {it.text for it in root.find("AccountSection/ERCOT_SECTION")} == set(BANK)
    assert (found["InvoiceDate"], found["InvoiceDueDate"], found["InvoicePayoutDate"]) == tuple(
        f"{it:%m/%d/%Y}" for it in (invoice.invoice_date, invoice.due_date, invoice.payout_date)
    )
    assert root[0].get("invoice_id") == invoice.invoice_id
    assert found["InvoiceTerms"].startswith(f"Reference {invoice.invoice_id}.")


def test_an_uplift_invoice_in_an_older_releases_documents_is_read_from_the_journal(market, invoices, tmp_path):
    older = without_item_cycles(market, tmp_path)
    done = wattfall("invoice", KINDS["uplift"][0], "--store", older.store, "-o", tmp_path / "uplift.xml")
    assert done.returncode == 0 and (tmp_path / "uplift.xml").read_bytes() == as_xml(invoices["uplift"])


def test_a_schemas_number_depends_on_the_id_alone(invoices):
    assert number_of("D1") == "00535357783610705537"
    assert fields(invoices["dam"])["InvoiceID"] == f"STL{number_of('D1')}"
    assert fields(invoices["card"])["InvoiceID"] == "card-2025-03.A"


def test_uplift_xml_names_the_short_paid_cycle_whatever_its_item_says(market):
    found = fields(from_status(market, load, KINDS["uplift"][0], seen_through=Reworded))
    assert (found["Reference"], found["InvoiceDue"]) == ("dam-2025-03-03", "03/06/2025")


@pytest.mark.parametrize(
    ("change", "code", "named"),
    [
        ({"name": "N" * 65}, "too_large", "RecipientAccountName"),
        ({"amount": 10**15}, "out_of_range", "InvoiceTotal"),
        ({"due_time": time(10, 30)}, "bad_value", "10:30"),
        ({"operator": Operator(name="a\x01")}, "bad_value", "ERCOTBankName"),
    ],
)
def test_what_a_schema_cannot_hold_is_refused(invoices, change, code, named):
    problem = refused(as_xml, replace(invoices["dam"], **change))
    assert (problem.file, problem.code) == ("D1", code) and named in problem.cause


@pytest.mark.parametrize(
    "name", ["<script>", "=SUM(A1)", "A & B <b>(x)\\", "Énergie Łuk", "Энергия", "東京電力 电力 전력"]
)
def test_names_stay_text(invoices, name):
    invoice = replace(invoices["dam"], name=name)
    assert f"recipient{name}Participant".replace(" ", "") in printed(invoice).replace(" ", "")
    assert fields(invoice)["RecipientAccountName"] == name


def test_long_names_and_amounts_stay_whole_and_on_the_page(invoices):
    invoice = replace(invoices["dam"], name="W" * 200, invoice_id="Q" * 200, amount=10**17 - 1)
    pdf = as_pdf(replace(invoice, operator=Operator(*["Very long " * 20] * 4)), Fonts())
    assert "W" * 200 in text_of(pdf).replace(" ", "") and "$999,999,999,999,999.99" in text_of(pdf)
    for page in pypdfium2.PdfDocument(pdf):
        text = page.get_textpage()
        boxes = [text.get_rect(n) for n in range(text.count_rects())]
        assert all(left > 45 and right < 567 and bottom > 30 for left, bottom, right, _ in boxes)


def test_a_letter_that_no_font_has_is_given_as_its_code():
    fonts = Fonts()
    assert fonts.runs("Aאก") == [("Helvetica", "A[U+05D0][U+0E01]")]
    assert fonts.lacking == {"א", "ก"}


def test_the_users_font_is_embedded_for_what_helvetica_lacks(invoices):
    fonts = Fonts(Path(reportlab.__file__).parent / "fonts" / "VeraBd.ttf")
    assert b"BitstreamVeraSans-Bold" in as_pdf(replace(invoices["dam"], name="Łuk"), fonts)
    assert refused(Fonts, Path(__file__)).code == "unreadable_file"


def test_missing_remittance_details_are_said_plainly(invoices):
    bare = replace(invoices["dam"], operator=Operator())
    assert "bank details are not given. Ask the operator" in printed(bare)
    assert "Bank details not given." in fields(bare)["InvoiceTerms"] and fields(bare)["ERCOTBankAcctNum"] == ""
    text = printed(replace(bare, operator=Operator(bank_name="Example Bank")))
    assert "Account number Not given" in text and "bank details are incomplete" in text


def test_an_invoice_is_the_same_bytes_after_it_is_paid_and_names_and_rates_change(tmp_path):
    rates = '[parameters]\nlate_fee_percent = { 2025-01-01 = "4"%s }'
    market = Market(tmp_path, rates % "", invoices="D1 dam 2025-03-03 K 100\nD2 dam 2025-03-03 A -100")

    def saved(folder):
        done = wattfall("invoice", "--date", "2025-03-03", "--store", market.store, "--into", tmp_path / folder)
        assert (done.stdout, done.stderr[:30]) == (
            f"Saved 2 invoices in {tmp_path / folder}\n",
            "Remittance details are missing",
        )
        files = {it.name: it.read_bytes() for it in (tmp_path / folder).iterdir()}
        return files, as_xml(from_status(market, load, "D1"))

    market.play("2025-03-03")
    before = saved("before")
    participants = next(market.folder.glob("*participants.csv"))
    participants.write_text(participants.read_text().replace("Kestrel", "Merlin"))
    market.set(rates % ', 2025-02-01 = "9"' + OPERATOR).add(receipts="W1 2025-03-10T09:00 K 100 D1").play("2025-03-12")
    assert market.lines("invoices", "outstanding", invoice_id="D1") == ["0.00"]
    assert saved("after") == before
    assert "Late fee: 4% a year" in text_of(before[0]["D1.pdf"])


def test_ids_become_distinct_files_inside_the_folder(tmp_path):
    market = Market(tmp_path, invoices="../x dam 2025-03-03 K 3\n.._x dam 2025-03-03 A -1\nd dam 2025-03-03 B -1")
    market.add(invoices="D dam 2025-03-03 C -1").play("2025-03-03")
    done = wattfall(
        "invoice", "--cycle", "dam-2025-03-03", "--format", "xml", "--into", "out", "--store", "store", cwd=tmp_path
    )
    assert done.returncode == 0
    assert len({it.name.lower() for it in (tmp_path / "out").glob("*.xml")}) == 4


def test_a_batch_with_a_fault_saves_nothing(market, tmp_path):
    done = wattfall("invoice", "D1", "D9", "--store", market.store, cwd=tmp_path)
    assert (done.returncode, done.stderr[:3]) == (2, "D9:")
    assert refused(from_status, market, load, "D9").code == "unknown_name"
    assert list(tmp_path.iterdir()) == []
