"""A row that has no id never counts twice, or not at all, in silence."""

import shutil
from pathlib import Path

import pytest
from tests.intake.folder.test_validation import checked

from folders import Folder, faults
from released.fixtures import releases
from support import Books, Market
from wattfall_core.problems import BadInput

HEADER = "date,counter_party,form,amount"
FIRST, SECOND, OTHER = "2025-01-02,ALDER,cash,100", "2025-01-02,ALDER,cash,200", "2025-01-03,BIRCH,guarantee,7"


def write(books, name, *lines, header=HEADER):
    (books.folder / name).write_text("\n".join([header, *lines]))
    return books


def held(books):
    return books.play("2025-01-10").total("security", "held")


def refusal(books, until="2025-01-10"):
    """The first problem's code and place, and its message."""
    with pytest.raises(BadInput) as refused:
        books.play(until)
    return faults(refused.value.problems)[0], refused.value.problems[0].cause


@pytest.fixture
def market(tmp_path):
    return write(Market(tmp_path), "security.csv", FIRST, SECOND, OTHER).play("2025-01-06")


def test_a_copied_file_is_refused_before_and_after_its_rows_are_taken(tmp_path):
    market = Market(tmp_path)
    for _ in range(2):
        write(write(market, "security.csv", FIRST), "security - Copy.csv", FIRST)
        code, _, *place = refusal(market)[0]
        assert (code, place) == ("repeated", [2, "security_id"])
        (market.folder / "security - Copy.csv").unlink()
        assert held(market) == 100


@pytest.mark.parametrize(
    ("row", "alerts"),
    [("2025-01-03,BIRCH,guarantee,8", 1), ("2025-01-06,BIRCH,guarantee,7", 1), ("2025-01-07,BIRCH,guarantee,7", 0)],
)
def test_an_edited_copy_beside_its_original_raises_the_alert(market, row, alerts):
    assert held(write(market, "security (2).csv", row)) == 307 + int(row[-1])
    assert len(market.rows("alerts", kind="row_repeated")) == alerts


@pytest.mark.parametrize("lines", [(OTHER, SECOND, FIRST), (SECOND, OTHER), (OTHER,), ()])
def test_rows_may_be_reordered_and_removed(market, lines):
    assert (held(write(market, "security.csv", *lines)), market.taken, market.warnings) == (307, 0, [])


def test_a_file_may_be_renamed_and_split(market):
    (market.folder / "security.csv").unlink()
    assert (held(write(write(market, "a.csv", SECOND), "b.csv", FIRST, OTHER)), market.taken) == (307, 0)


def test_a_recent_row_that_turns_up_in_another_file_may_be_a_further_posting(market):
    (market.folder / "security.csv").unlink()
    assert held(write(market, "afternoon.csv", OTHER)) == 307
    assert faults(market.warnings) == [("repeat_not_counted", "afternoon.csv", 2, None)]
    assert (held(market), market.warnings) == (307, [])


def test_validate_names_an_edit_and_nothing_that_follows_from_it(market):
    write(market, "security.csv", SECOND, FIRST.replace("01-02", "01-04"), OTHER)
    problems = checked(Folder(market.folder), store=market.store).problems
    assert faults(problems) == [("id_reused", "security.csv", 3, "security_id")]


def test_what_the_first_release_took_is_known_however_it_is_moved(tmp_path):
    released = releases()[0]
    released.thawed(tmp_path / "store")
    books = Books(shutil.copytree(released.folder / "market", tmp_path / "market"), tmp_path / "store")
    before = books.play("2025-02-13", audited=False).rows("security")
    header, *lines = (old := books.folder / "security.csv").read_text().splitlines()
    old.unlink()
    write(books, "collateral.csv", *reversed(lines), header=header).play("2025-02-13", audited=False)
    assert (books.taken, books.rows("security")) == (0, before)
    write(books, "collateral.csv", lines[0].replace("02-13", "02-14"), *lines[1:], header=header)
    fault, cause = refusal(books)
    assert fault == ("id_reused", "collateral.csv", 2, "security_id") and "$50,000.00 of BRAMBLE" in cause


def test_a_column_that_the_first_release_ignored_is_no_edit(tmp_path):
    released = releases()[0]
    released.thawed(tmp_path / "store")
    books = Books(shutil.copytree(released.market, tmp_path / "market"), tmp_path / "store")
    before = books.play("2025-02-13", audited=False).rows("security")
    header, *lines = (books.folder / "security.csv").read_text().splitlines()
    lines = [f"{it},{'Pecan Bank,LC-1' if 'BRAMBLE,letter' in it else ','}" for it in lines]
    write(books, "security.csv", *lines, header=f"{header},issuer,instrument").play("2025-02-13", audited=False)
    assert (books.taken, books.rows("security")) == (0, before)
    assert ("field_ignored", "security.csv", 3) in [(it.code, it.file, it.row) for it in books.warnings]


def test_an_issuer_that_is_added_to_a_taken_row_is_not_read_and_any_other_edit_is_refused(tmp_path):
    header, row = f"security_id,{HEADER},issuer", "S1,2025-01-02,ALDER,surety_bond"
    market = write(Market(tmp_path), "security.csv", f"{row},100,", header=header).play("2025-01-10")
    write(market, "security.csv", f"{row},100,Mesa Surety", header=header)
    assert (held(market), market.rows("instruments")) == (100, [])
    assert [it.code for it in market.warnings] == ["field_ignored"]
    write(market, "security.csv", f"{row},200,Mesa Surety", header=header)
    assert refusal(market)[0] == ("id_reused", "security.csv", 2, "amount")


def test_a_further_posting_may_go_above_the_others(market):
    write(market, "security.csv", "2025-01-02,ALDER,cash,50", FIRST, SECOND, OTHER)
    assert (held(market), market.alerts(), held(market), market.taken) == (357, [], 357, 0)


@pytest.mark.parametrize("name", ["security.csv", "renamed.csv"])
@pytest.mark.parametrize(
    "edit", [("01-03", "01-04"), ("01-03", "12-03"), ("BIRCH", "CEDAR"), ("guarantee", "cash"), (",7", ",8")]
)
def test_an_edit_of_any_cell_is_refused(market, edit, name):
    (market.folder / "security.csv").unlink()
    fault, cause = refusal(write(market, name, FIRST, SECOND, OTHER.replace(*edit)))
    assert fault == ("id_reused", name, 4, "security_id") and "$7.00 of BIRCH" in cause


def test_an_edit_of_several_cells_counts_with_an_alert(market):
    assert held(write(market, "security.csv", FIRST, SECOND, "2025-01-07,BIRCH,guarantee,8")) == 315
    assert market.alerts() == ["row_repeated 2025-01-07 BIRCH guarantee #1"]
    assert faults(market.warnings) == [("possible_edit", "security.csv", 4, None)]
    assert "$7.00 of BIRCH on 2025-01-03" in market.warnings[0].cause


def test_a_row_that_is_unlike_those_that_went_needs_no_word(market):
    assert (held(write(market, "security.csv", "2025-01-07,CEDAR,cash,3")), market.alerts()) == (310, [])


def test_the_same_row_twice_counts_twice_with_an_alert(market):
    assert held(write(market, "security.csv", FIRST, SECOND, OTHER, OTHER)) == 314
    assert market.alerts() == ["row_repeated 2025-01-03 BIRCH guarantee #2"]
    assert [it.code for it in market.warnings] == ["possible_repeat"]
    assert (held(market), market.taken, market.warnings) == (314, 0, [])


def test_a_row_that_is_given_an_id_afterwards_must_keep_the_one_that_it_got(market):
    header = f"{HEADER},security_id"
    fault, cause = refusal(write(market, "security.csv", f"{OTHER},G-1", header=header))
    assert fault == ("id_reused", "security.csv", 2, "security_id") and "write '2025-01-03 BIRCH guarantee #1'" in cause
    assert held(write(market, "security.csv", f"{OTHER},2025-01-03 BIRCH guarantee #1", header=header)) == 307


def test_a_row_that_loses_its_id_is_refused(tmp_path):
    market = write(Market(tmp_path), "security.csv", f"{OTHER},G-1", header=f"{HEADER},security_id").play("2025-01-06")
    fault, cause = refusal(write(market, "security.csv", OTHER))
    assert fault == ("id_reused", "security.csv", 2, "security_id") and "'G-1'" in cause


def test_equal_rows_with_ids_need_no_word(tmp_path):
    market = write(Market(tmp_path), "security.csv", f"{OTHER},G-1", f"{OTHER},G-2", header=f"{HEADER},security_id")
    assert (held(market), market.alerts(), market.warnings) == (14, [], [])


PLAN = "P1,2025-01-06,ALDER,2025-02-03,50"


def test_a_copied_plan_is_refused(market):
    for name in ("plans.csv", "plans (1).csv"):
        write(market, name, PLAN, header="plan_id,agreed,counter_party,due_date,amount")
    assert refusal(market)[0] == ("repeated", "plans.csv", 2, "due_date")


def test_equal_instalments_in_one_file_count_with_an_alert(market):
    write(market, "plans.csv", PLAN, PLAN, header="plan_id,agreed,counter_party,due_date,amount")
    assert "row_repeated P1 of 2025-01-06" in market.play("2025-01-10").alerts()
    assert faults(market.warnings) == [("possible_repeat", "plans.csv", 2, None)]


@pytest.fixture
def ring(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "docs/examples/auction", tmp_path / "ring")
    return Books(folder, tmp_path / "store").play("2025-06-10")


@pytest.mark.parametrize("move", [shutil.copy, shutil.move])
def test_a_copied_or_renamed_file_of_bids_is_no_second_portfolio(ring, move):
    move(ring.folder / "JUL25_bids.csv", ring.folder / "JUL25_bids - Copy.csv")
    assert refusal(ring, "2025-06-10")[0] == ("repeated", "JUL25_bids - Copy.csv", 2, "portfolioName")


def test_a_renamed_file_with_other_bids_warns_that_the_old_ones_stand(ring):
    header, first, *_ = (old := ring.folder / "JUL25_bids.csv").read_text().splitlines()
    old.unlink()
    bid = dict(zip(header.split(","), first.split(","), strict=True)) | {"bidID": ""}
    write(ring, "JUL25_final.csv", *[",".join(bid.values())] * 3, header=header).play("2025-06-10")
    assert faults(ring.warnings) == [
        ("possible_edit", "JUL25_final.csv", 2, None),
        ("possible_repeat", "JUL25_final.csv", 3, None),
    ]
    assert (
        f"{bid['accountHolder']}: that of JUL25_bids.csv" in ring.warnings[0].cause
        and "row 2" in ring.warnings[1].cause
    )


LOAD, TOTALS = "interval_start,participant_id,zone,mwh", "hour_start,participant_id,credit,charge"
EDITS = [
    ("hour_start,amount", "2025-01-03T10:00,40", "T10", "T11"),
    ("month,participant_id,determinant,mwh", "2024-12,A,URTAML,40", ",A,", ",B,"),
    ("auction_id,participant_id,month,option_mwh", "MAR,AC,2025-03,40", "-03", "-04"),
    ("date,counter_party,unbilled", "2025-01-03,ALDER,40", "-03", "-02"),
    ("operating_day,participant_id,market,run,issued,amount", "2025-01-01,A,dam,initial,2025-01-03,40", ",A,", ",B,"),
    ("operating_day,participant_id,market,estimate", "2025-01-03,A,rtm,40", "rtm", "dam"),
    ("operating_day,counter_party,item,mwh,price", "2025-01-03,ALDER,load,40,20", "load", "generation"),
    ("invoice_number,participant_id,issued,billed", "S1,A,2025-01-03,40", "S1", "S2"),
    ("date,counter_party,figure,stated", "2025-01-03,ALDER,fce,40", "fce", "pul"),
    ("date,rfaf,dfaf", "2025-01-03,1.1,1.2", "-03", "-02"),
    ("counter_party,credit_limit", "ALDER,40", "ALDER", "BIRCH"),
    ("source,sink,first_day,last_day,approved,resolution", "N,S,2024-02-01,2024-02-09,2025-01-03,R1", "02-01", "02-02"),
    ("kind,period,invoice_date,due_date,payout_date", "dam,,2025-02-03,2025-02-06,2025-02-07", "02-03", "02-04"),
    ("bank_account,date,closing_balance", "1234,2025-01-03,40", "-03", "-02"),
    ("bounced_instruction_id,time", "WF1,2025-01-03T10:00", "T10", "T11"),
    (LOAD, "2025-01-03T10:00,A,NORTH,40", "T10", "T11"),
    (LOAD, "2025-01-03T10:00,A,NORTH,40", "01-03", "01-04"),
    (TOTALS, "2025-01-03T10:00,AC,0,40", ",AC,", ",BC,"),
    ("interval_start,participant_id,quantity,value", "2025-01-03T10:00,A,RTMG,40", "RTMG", "RTAML"),
    ("interval_start,participant_id,determinant,settlement_point,value", "2025-01-03T10:00,A,SSSK,HUB,4", "HUB", "LZ"),
    ("operating_day,market,participant_id,charge_type,amount", "2025-01-03,rtm,A,X,40", ",X,", ",Y,"),
]


@pytest.mark.parametrize(("header", "line", "old", "new"), EDITS)
def test_an_edit_of_what_names_a_row_warns_that_the_old_row_still_counts(market, header, line, old, new):
    assert write(market, "table.csv", line, header=header).play("2025-01-06").warnings == []
    [warning] = write(market, "table.csv", line.replace(old, new), header=header).play("2025-01-06").warnings
    assert faults([warning]) == [("possible_edit", "table.csv", 2, None)]


def test_a_correction_a_further_row_and_a_row_of_zero_that_goes_need_no_word(market):
    lines = "2025-01-03T10:00,A,NORTH,40", "2025-01-03T11:00,A,NORTH,0", "2025-01-04T10:00,A,NORTH,40"
    write(market, "load.csv", *lines[:2], header=LOAD).play("2025-01-06")
    write(market, "load.csv", lines[0].replace("40", "41"), lines[2], header=LOAD).play("2025-01-06")
    assert (market.taken, market.warnings) == (2, [])


@pytest.mark.parametrize(("header", "line"), [it[:2] for it in EDITS])
def test_a_copy_of_such_a_table_is_refused(tmp_path, header, line):
    market = write(write(Market(tmp_path), "a.csv", line, header=header), "b.csv", line, header=header)
    (code, *place, _), cause = refusal(market)
    assert (code, place) == ("repeated", ["b.csv", 2]) and "a.csv, row 2" in cause
