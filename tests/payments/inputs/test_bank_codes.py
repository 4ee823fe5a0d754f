"""What the bank's codes, words and funds types say of an entry, and when its money is good."""

import pytest

from bank_support import BankMarket, bai2, camt, detail, entry, line, read

DAY = "2025-03-06"  # a Thursday, on which A owes 600 and B 400


def meaning(file):
    [it] = read(file)
    return f"{it.method} {it.kind}"


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ("191 195 206 208 491 493 495 506 508", "wire payment"),
        ("121 142 143 145 164 165 166 169 451 455 464 469", "ach payment"),
        ("108 115 116 147 174 175 176 184 187 222 301 357 391 399 475 699 925 965", "other payment"),
        ("123 168 257 258 423 468 557 558", "ach return"),
        ("196 252 254 255 261 266 268 395 496 552 554 555 561 566 568 694 695", "other return"),
        ("354 359 398 564 567 654 661 698", "other charge"),
        ("171 201 213 275 277 347 481 501 575 577 656", "other transfer"),
    ],
)
def test_bai2_type_codes(codes, expected):
    assert {code: meaning(bai2(DAY, line(1, code=int(code)))) for code in codes.split()} == dict.fromkeys(
        codes.split(), expected
    )


@pytest.mark.parametrize(
    ("family", "sub_families", "expected"),
    [
        ("RCDT", "DMCT XBCT PRCT SDVA BOOK FICT", "wire payment"),
        ("RRCT", "DMCT OTHR", "wire payment"),
        ("RCDT", "ACDT ACOR APAC ASET ATXN", "ach payment"),
        ("IDDT", "PMDD OODD", "ach payment"),
        ("RCDT", "OTHR NTAV SALA STDO", "other payment"),
        ("RCHQ", "CCHQ URCQ CASH", "other payment"),
        ("LBOX", "LBDP", "other payment"),
        ("RCDT", "ARET AREV", "ach return"),
        ("IDDT", "UPDD PRDD RCDD", "ach return"),
        ("RCDT", "RRTN RPCR", "other return"),
        ("RCHQ", "UPCQ XPCQ CQRV", "other return"),
        ("MDOP", "CHRG FEES COMM COMI INTR TAXE", "other charge"),
        ("RCCN", "COAT ICCT", "other transfer"),
    ],
)
def test_iso_transaction_codes(family, sub_families, expected):
    assert {meaning(camt(DAY, entry(DAY, 1, code=f"{family} {it}"))) for it in sub_families.split()} == {expected}


@pytest.mark.parametrize(
    ("code", "text", "expected"),
    [
        (399, "ACH CREDIT ALDER", "ach payment"),
        (399, "CREDIT FROM ALDER ENERGY BY ACH", "ach payment"),
        (195, "ACH CREDIT RECEIVED", "ach payment"),
        (195, "ALDER ENERGY DAY AHEAD SEC:CCD", "ach payment"),
        (195, "INCOMING WIRE ORIG:ACH HOLDINGS IN PLACE OF RETURNED ACH", "wire payment"),
        (195, "ORIG:ACH HOLDINGS", "wire payment"),
        (195, "Credit transfer received via ACH", "ach payment"),
        (195, "ACHCR", "ach payment"),
        (195, "INCOMING WIRE FOR WHAT WAS SENT BY ACH", "wire payment"),
        (195, "CHECK POINT POWER", "wire payment"),
        (195, "CHEQUE DEPOSIT", "other payment"),
        (108, "CHECK 1234 WIRE AND CABLE", "other payment"),
        (469, "ACH RTN R01", "ach return"),
        (195, "BEACH ROAD", "wire payment"),
        (925, "FEDWIRE CREDIT", "wire payment"),
        (399, "DEPOSIT ORIG:WIRE AND CABLE INC", "other payment"),
        (175, "WIRE AND CABLE INC", "other payment"),
        (469, "ACH RETURN R01", "ach return"),
        (409, "RETURNED CHEQUE", "other return"),
    ],
)
def test_the_banks_words_count_and_the_payers_do_not(code, text, expected):
    assert meaning(bai2(DAY, line(1, text, code=code))) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("</Domn>", "</Domn><Prtry><Cd>165</Cd></Prtry>", "ach payment"),
        ("</Domn>", "</Domn><Prtry><Cd>175</Cd></Prtry>", "other payment"),
        ("</Domn>", "</Domn><Prtry><Cd>ACH_CREDIT</Cd></Prtry>", "ach payment"),
        ("</TxDtls>", "<LclInstrm><Cd>CCD</Cd></LclInstrm></TxDtls>", "ach payment"),
        ("</TxDtls>", "<AddtlTxInf>ACH credit</AddtlTxInf></TxDtls>", "ach payment"),
        ("</Ntry>", "<AddtlNtryInf>CREDIT RECEIVED FROM ALDER SEC CCD</AddtlNtryInf></Ntry>", "ach payment"),
        ("INV-1", "ACH RETURNED, SO INV-1 BY WIRE", "wire payment"),
        ("<Sts>", "<RvslInd>true</RvslInd><Sts>", "wire return"),
    ],
)
def test_what_a_camt_entry_says_beside_its_code(old, new, expected):
    assert meaning(camt(DAY, entry(DAY, 1, detail("INV-1"))).replace(old, new)) == expected


def test_each_credit_pays_on_the_day_on_which_all_of_it_is_good(tmp_path):
    funds = {
        1: "",
        2: "0",
        4: "1",
        8: "2",
        16: "S,1500,100,0",
        32: "D,2,0,3100,3,100",
        64: "V,250310,",
        128: "V,250305,",
    }
    market = BankMarket(tmp_path, invoices="INV-1 dam 2025-03-03 A 600\nINV-2 dam 2025-03-03 C -600")
    market.put("day.bai", bai2(DAY, *(line(n, "", f"R{n}", "A", funds=it) for n, it in funds.items())))
    applied = [market.play(f"2025-03-{day}").total("receipts", "applied") for day in ("06", "07", "09", "10", "11")]
    assert applied == [131, 131 + 4 + 16, 151, 151 + 8 + 64, 255]


@pytest.mark.parametrize(
    "later",
    [
        "<ValDt><Dt>2025-03-10</Dt></ValDt>",
        "<Avlbty><Dt><NbOfDays>2</NbOfDays></Dt></Avlbty>",
        "<Avlbty><Dt><ActlDt>2025-03-10</ActlDt></Dt></Avlbty>",
    ],
)
def test_a_camt_credit_waits_for_its_value_date(tmp_path, later):
    market = BankMarket(tmp_path).put("day.xml", camt(DAY, entry(DAY, 600, detail("", "A"), more=later)))
    assert market.play("2025-03-09").lines("receipts", "state applied") == ["clearing 0.00"]
    assert market.play("2025-03-10").lines("receipts", "state applied") == ["booked 600.00"]


def test_a_cheque_waits_for_a_person_and_can_bounce(tmp_path):
    cheques = line(600, "INV-1001", "R1", "A", code=175), line(400, "INV-1002", "R2", "B", code=115)
    market = BankMarket(tmp_path).put("1.bai", bai2(DAY, *cheques, opening=0)).play(DAY)
    assert market.lines("receipts", "method state") == ["other suspense"] * 2
    [first] = market.lines("receipts", "receipt_id", participant_id="A")
    market.decide("2025-03-07T09:00", "match", first, "A")
    market.put("2.bai", bai2("2025-03-07", line(-400, "NSF", "R3", code=555), opening=1000)).play("2025-03-07")
    assert sorted(market.lines("receipts", "participant_id applied taken_back")) == ["A 600.00 0.00", "B 0.00 400.00"]


@pytest.mark.parametrize("code", [552, 554, 557, 558, 561, 566, 568])
def test_each_reversal_takes_back_its_receipt(tmp_path, code):
    market = BankMarket(tmp_path, security="2025-03-01 ALDER cash 1000")
    market.put("1.bai", bai2("2025-03-03", line(600, "INV-1001", "AC200451", "A", code=165)))
    reversal = bai2(DAY, line(-600, "ORIGINAL REF AC20\n0451", "AC240871", code=code))  # wrapped within the reference
    market.put("2.bai", reversal).play("2025-03-07")
    assert (market.total("receipts", "taken_back"), market.total("security", "drawn")) == (600, 600)


def test_a_table_gives_a_value_date_too(tmp_path):
    header = "entry_id bank_account booking_date amount party_account value_date"
    market = BankMarket(tmp_path).add_table(f"{header}\nE1 5550001 {DAY} 600 70001010 2025-03-07")
    assert [market.play(it).total("receipts", "applied") for it in (DAY, "2025-03-07")] == [0, 600]
