import pytest

from asking import TABLES, lines, small_market, stress
from support import pays_on_time, prices, table, wattfall
from treasury import decide
from wattfall_core.money import cents
from wattfall_core.problems import BadInput

RANKING = "rank defaulter second_defaulter owes credit security loss largest_bearer bears called_for pushed_into_call"
BEARERS = "counter_party bears exposure_after status_after"
TWO_OWE = TABLES["invoices"] + "D4 dam 2025-03-03 C 1150\nD5 dam 2025-03-03 E -1150"


def test_defaults_are_ranked_by_the_loss_that_they_leave(tmp_path):
    # Alone, KESTREL's $600 goes 1:3:2 to ALDER, BIRCH and CEDAR, which is in a call already. CEDAR's $150 goes 1:3:4.
    # Together, their $750 goes 1:3 to ALDER and BIRCH.
    market = small_market(tmp_path, invoices=TWO_OWE).play("2025-03-04")
    assert lines(stress(market), RANKING)[:4] == table("""
        - KESTREL CEDAR 2150.00 0.00 1400.00 750.00 BIRCH   562.50 362.50 BIRCH
        1 KESTREL -     1000.00 0.00  400.00 600.00 BIRCH   300.00 100.00 BIRCH
        2 CEDAR   -     1150.00 0.00 1000.00 150.00 KESTREL  75.00   0.00 -
        3 ELM     -        0.00 0.00    0.00   0.00 -       -        0.00 -
    """)
    printed = [" ".join(it.split()) for it in wattfall("stress-test", "--store", market.store).stdout.splitlines()]
    assert "KESTREL + CEDAR 2150.00 1400.00 750.00 BIRCH 562.50 1 362.50 BIRCH" in printed
    assert printed[-1].endswith("cover all that they would owe: 5.")


@pytest.mark.parametrize(
    "parameters",
    [
        "",
        'uplift_cap = "60", uplift_spacing_days = 100',  # most of it falls after a year, and weighs a quarter
        "uplift_wait_days = 400",
        'uplift_method = "load_and_generation", uplift_cap = "none"',
    ],
)
@pytest.mark.parametrize("firms", [["KESTREL"], ["KESTREL", "CEDAR"]])
def test_it_agrees_with_a_default_that_is_played(tmp_path, parameters, firms):
    settings, credit = f"parameters = {{ {parameters} }}\n", "\nR1 rtm 2025-03-04 KC -120\nR2 rtm 2025-03-04 H 120"
    invoices = TWO_OWE.replace("1150", "1120") + credit
    market = small_market(tmp_path, settings + pays_on_time(), invoices=invoices).play("2025-03-04")
    study = stress(market, *firms)
    market.set(settings + pays_on_time(**dict.fromkeys(firms, "2025-03-01"))).play("2025-03-12")
    assert (
        "KESTREL would owe $1,000.00 against $120.00 of credit and $400.00 of security: a loss of $480.00."
        in study.notes
    )
    assert market.lines("debts", "outstanding", participant_id="K") == ["480.00"]
    owed_then = {"CEDAR": 1120}  # and paid since
    played = {it["counter_party"]: it for it in market.rows("exposure") if it["uplift"] != "0.00"}
    assert {it["counter_party"] for it in study.rows} == played.keys()
    for row in study.rows:
        firm = row["counter_party"]
        assert float(row["exposure_after"]) - owed_then.get(firm, 0) == pytest.approx(float(played[firm]["exposure"]))
        assert firm in owed_then or row["status_after"] == played[firm]["status"]


def test_positive_fce_is_lost_and_the_independent_amount_is_not(tmp_path):
    # 704 MWh on a path that loses $3, less $1,000 of security.
    settings = pays_on_time() + 'parameters = { independent_amount_with_crrs = "5000" }'
    auctions = {"APR monthly 2025-02-20": "CC BUY OBL WEST NORTH 2025-04-01 2025-04-30 PeakWD 2 0.50"}
    history = prices("2025-01-01", "2025-03-04", WEST=20, NORTH=17)
    market = small_market(tmp_path, settings, auctions, prices=history).play("2025-03-04")
    assert lines(stress(market), "defaulter owes loss")[1] == "CEDAR 2112.00 1112.00"


def test_a_payment_that_die_still_counts_is_not_owed(tmp_path):
    auctions = {"LT long_term 2025-03-03": "EC BUY OPT WEST NORTH 2025-04-01 2025-05-31 PeakWD 1 1"}  # $352 and $336
    market = small_market(tmp_path, "", auctions, receipts="R 2025-03-05T10:00 EC 352 auction-LT-2025-04.EC")
    assert market.play("2025-03-05").lines("exposure", "die", counter_party="ELM") == ["688.00"]
    study = stress(market)
    assert "ELM 336.00" in lines(study, "defaulter loss")
    assert "Some points have no prices, so FCE is incomplete for ELM." in study.notes


def test_a_default_under_way_is_not_shared_twice_and_a_second_defaulter_passes_on_its_share(tmp_path):
    invoices = TABLES["invoices"] + "D4 dam 2025-03-10 C 1200\nD5 dam 2025-03-10 E -1200"
    market = small_market(tmp_path, pays_on_time(KESTREL="2025-03-01"), invoices=invoices).play("2025-03-10")
    assert lines(stress(market), "defaulter loss foreseen largest_bearer")[1] == "KESTREL 600.00 600.00 -"
    # CEDAR's own $200, and the $200 of KESTREL's that it was to bear, go 1:3.
    assert lines(stress(market, "CEDAR"), BEARERS) == ["BIRCH 300.00 600.00 call", "ALDER 100.00 200.00 ok"]
    assert lines(stress(market, as_of="2025-03-04"), "defaulter loss foreseen")[1] == "KESTREL 600.00 0.00"
    market.set(pays_on_time(KESTREL="2025-03-01", CEDAR="2025-03-01")).play("2025-03-14")
    assert market.lines("exposure", "counter_party exposure")[:2] == ["ALDER 200.00", "BIRCH 600.00"]


def test_a_firm_in_default_shows_its_losses_so_far_and_what_may_follow(tmp_path):
    # KESTREL's $600 cut ALDER and BIRCH 6:4, and is to be uplifted 1:3:2. Its next $90 has not yet passed a cut-off.
    invoices = TABLES["invoices"] + "D4 dam 2025-03-10 K 90\nD5 dam 2025-03-10 E -90"
    market = small_market(tmp_path, pays_on_time(KESTREL="2025-03-01"), invoices=invoices).play("2025-03-10")
    ranking, study = stress(market), stress(market, "KESTREL")
    assert lines(ranking, "defaulter loss lost_so_far may_follow")[1] == "KESTREL 690.00 600.00 90.00"
    assert study.summary | {"rank": "1"} == ranking.rows[1]
    assert sorted(lines(study, "counter_party cut funded lost foreseen")) == [
        "ALDER 360.00 0.00 0.00 115.00",
        "BIRCH 240.00 0.00 0.00 345.00",
        "CEDAR 0.00 0.00 0.00 230.00",
    ]
    printed = wattfall("stress-test", "KESTREL", "--store", market.store).stdout
    assert "KESTREL has already left $600.00 unpaid" in printed and "Nobody bears" not in printed


def test_a_debt_that_is_funded_or_written_off_is_still_a_loss(tmp_path):
    market = small_market(tmp_path, pays_on_time(KESTREL="2025-03-01")).play("2025-10-01")
    funded = ["BIRCH 0.00 300.00 0.00", "CEDAR 0.00 200.00 0.00", "ALDER 0.00 100.00 0.00"]
    assert lines(stress(market, "KESTREL"), "counter_party cut funded lost") == funded
    decide(market, "2025-10-02 write_off D1").play("2025-10-02")
    lost = ["BIRCH 0.00 0.00 300.00", "CEDAR 0.00 0.00 200.00", "ALDER 0.00 0.00 100.00"]
    assert lines(stress(market, "KESTREL"), "counter_party cut funded lost") == lost
    assert lines(stress(market), "defaulter loss lost_so_far")[1] == "KESTREL 0.00 600.00"
    assert "No default would leave a loss" not in wattfall("stress-test", "--store", market.store).stdout


def test_two_debtors_of_one_cycle_divide_its_cuts_and_a_write_off_is_only_its_own_debtors_loss(tmp_path):
    # KESTREL leaves $600 and CEDAR $150. That cuts ALDER, BIRCH and ELM, and is then uplifted to ALDER and BIRCH, 1:3.
    settings = pays_on_time(KESTREL="2025-03-01", CEDAR="2025-03-01")
    market = small_market(tmp_path, settings, invoices=TWO_OWE).play("2025-03-10")

    def borne(*firms):
        rows = stress(market, *firms).rows
        return [sum(cents(row[it]) for row in rows) // 100 for it in ("cut", "funded", "lost", "foreseen")]

    assert (borne("KESTREL"), borne("CEDAR")) == ([600, 0, 0, 600], [150, 0, 0, 150])
    assert sorted(lines(stress(market, "KESTREL", "CEDAR"), "counter_party cut foreseen")) == [
        "ALDER 209.30 187.50",
        "BIRCH 139.54 562.50",
        "ELM 401.16 0.00",
    ]
    decide(market, "2025-03-11 write_off D4").play("2025-03-11")
    assert (borne("KESTREL"), borne("CEDAR")) == ([600, 0, 0, 600], [150, 0, 0, 150])
    market.play("2025-10-01")
    assert (borne("KESTREL"), borne("CEDAR")) == ([0, 600, 0, 0], [0, 0, 150, 0])


@pytest.mark.parametrize(
    ("market", "bearer", "note"),
    [
        ({"activity": ""}, "(bearers not known)", "No activity is known"),
        ({"settings": 'rulebook = "card-refund"'}, "-", "These rules have no uplift"),
    ],
)
def test_it_says_so_when_a_loss_cannot_be_shared(tmp_path, market, bearer, note):
    study = stress(small_market(tmp_path, **market).play("2025-03-04"))
    assert lines(study, "loss calls largest_bearer")[1] == f"600.00 0 {bearer}"
    assert any(it.startswith(note) for it in study.notes)


def test_an_unknown_firm_is_refused(tmp_path):
    with pytest.raises(BadInput, match="did you mean KESTREL") as refusal:
        stress(small_market(tmp_path).play("2025-03-04"), "kestrel")
    assert [it.code for it in refusal.value.problems] == ["unknown_name"]


def test_the_unbilled_estimate_is_lost_too_and_waits_its_own_time_behind_an_old_default(tmp_path):
    # The old $60 is eligible at once. The new $120 waits over a year, so only a quarter of it counts in exposure.
    market = small_market(tmp_path, "parameters = { uplift_wait_days = 400 }", invoices="")
    market.add_table("date counter_party unbilled\n2025-03-03 OSPREY 120").add_table("""
        date cycle_kind invoice_date due_date balance participant_id amount invoice_id
        2025-03-03 dam 2024-02-05 2024-02-08 debt O 60 OLD
        2025-03-03 dam 2024-02-05 2024-02-08 claim H 60
    """)
    study = stress(market.play("2025-03-04"), "OSPREY")
    assert "a loss of $180.00. The forecast already shares out $60.00 of it." in study.notes[-1]
    assert lines(study, "counter_party bears exposure_before exposure_after")[0] == "KESTREL 48.00 24.00 36.00"
