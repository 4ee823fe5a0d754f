"""The five questions of a credit desk, with figures worked out apart from the code."""

from datetime import date

import pytest

from asking import ask, lines, loose, small_market
from codes import refused_as
from failing import failing
from support import COLUMNS, Market, pays_on_time, prices, table
from wattfall_core.problems import BadInput

MONEY = "counter_party net paid received drawn will_receive will_bear unsettled debt claims"
CREDIT = "counter_party exposure_before exposure_after status_before status_after"
HISTORY = prices("2025-01-01", "2025-03-04", WEST=20, NORTH=17)
STOPS = {"stops_paying": {"KESTREL": None}}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return small_market(tmp_path_factory.mktemp("asked"), prices=HISTORY).play("2025-03-04")


def test_a_firm_stops_paying(market):
    # $400 is drawn, and the $600 left cuts the payees 6:4. Uplift shares it 1:3:2, as KESTREL is left out.
    study = ask(market, **STOPS)
    assert lines(study, MONEY) == table("""
        BIRCH   -300.00     0.00 -240.00   0.00 240.00 300.00 0.00   0.00 240.00
        CEDAR   -200.00     0.00    0.00   0.00   0.00 200.00 0.00   0.00   0.00
        ALDER   -100.00     0.00 -360.00   0.00 360.00 100.00 0.00   0.00 360.00
        KESTREL  600.00 -1000.00    0.00 400.00   0.00   0.00 0.00 600.00   0.00
    """)
    assert lines(study, CREDIT) == table("""
        BIRCH   0.00 300.00 ok call
        CEDAR   0.00 200.00 ok ok
        ALDER   0.00 100.00 ok ok
        KESTREL 0.00 600.00 ok default
    """)
    assert "from 2025-03-04 through 2025-03-07" in study.notes[0]


@pytest.mark.parametrize(
    ("until", "birch"),
    [
        ("2025-03-04", "0.00 0.00 0.00"),  # before the due time
        ("2025-03-06", "0.00 0.00 300.00"),  # before the cut-off
        ("2025-03-11", "0.00 -240.00 300.00"),  # uplift is invoiced
        ("2025-03-17", "300.00 -240.00 300.00"),  # it is paid in
        ("2025-03-18", "300.00 0.00 0.00"),  # and paid out
    ],
)
def test_the_net_is_the_same_whatever_is_under_way_on_the_last_day(market, tmp_path, until, birch):
    (tmp_path / "soon.toml").write_text("[parameters]\nuplift_wait_days = 4")
    study = ask(market, both=[tmp_path / "soon.toml"], until=until, **STOPS)
    assert lines(study, "paid received will_bear")[0] == birch
    assert lines(study, "counter_party net") == ["BIRCH -300.00", "CEDAR -200.00", "ALDER -100.00", "KESTREL 600.00"]
    for row in study.rows:
        net, paid, received, drawn, to_receive, to_bear, unsettled = (float(row[it]) for it in MONEY.split()[1:8])
        assert net == received - paid - drawn + to_receive - to_bear + unsettled


def test_a_payee_gains_nothing_by_a_cut_that_is_still_to_come(tmp_path):
    # Only the first is invoiced at the start. On the last day the second is overdue, and the third is not yet due.
    charges = "operating_day market participant_id charge_type amount\n" + "\n".join(
        f"{day} K X 1000\n{day} B X -1000" for day in ("2025-03-03 dam", "2025-03-04 dam", "2025-03-03 rtm")
    )
    market = Market(tmp_path, pays_on_time(), activity="2025-02 C URTAML 1000").add_table(charges).play("2025-03-05")
    study = ask(market, **STOPS)
    assert lines(study, "counter_party net will_receive unsettled claims") == table("""
        CEDAR   -3000.00    0.00     0.00    0.00
        BIRCH       0.00 3000.00 -2000.00 1000.00
        KESTREL  3000.00    0.00  1000.00    0.00
    """)


def test_security_is_posted(market):
    # It owes $1,000, so $400 is a call, and $1,400 is under the warning's 90%.
    study = ask(market, posts={"KESTREL": 1000_00}, until="2025-03-04")
    assert lines(study, f"{CREDIT} security_after net") == ["KESTREL 1000.00 1000.00 call ok 1400.00 0.00"]
    # The call would be over by Friday anyway, but the difference still shows.
    (row,) = ask(market, posts={"KESTREL": 1000_00}).rows
    assert (row["status_before"], row["first_status_change"]) == ("ok", "2025-03-04: ok instead of call")


def test_security_that_is_posted_spares_the_others_a_default(market, tmp_path):
    (tmp_path / "stops.toml").write_text("[scenario]\nstops_paying = { KESTREL = 2025-03-01 }")
    more = loose(tmp_path / "more.csv", f"{COLUMNS['security']}\n2025-03-05 KESTREL letter_of_credit 300")
    assert lines(ask(market, more, both=[tmp_path / "stops.toml"]), "counter_party net drawn claims") == table("""
        KESTREL -300.00 300.00    0.00
        ALDER     50.00   0.00 -180.00
        CEDAR    100.00   0.00    0.00
        BIRCH    150.00   0.00 -120.00
    """)


AWARD = "CC BUY OBL WEST NORTH 2025-04-01 2025-04-30 PeakWD 2 0.50"  # April has 352 such hours


@pytest.mark.parametrize("form", ["lone results", "an auctions table", "that and its results", "an awards table"])
def test_a_portfolio_is_bought(market, tmp_path, form):
    # 704 MWh cost $0.50 each, and the path has lost $3 on every day in history.
    results = loose(tmp_path / "won.csv", f"{COLUMNS['awards']}\n1 {AWARD}")
    auctions = loose(tmp_path / "auctions.csv", f"{COLUMNS['auctions']}\nAPR monthly 2025-03-04 won.csv")
    awards = loose(
        tmp_path / "a.csv", f"auction_id kind completed {COLUMNS['awards']}\nAPR monthly 2025-03-04 1 {AWARD}"
    )
    files = {"lone results": [results], "an auctions table": [auctions], "that and its results": [results, auctions]}
    study = ask(market, *files.get(form, [awards]))
    assert lines(study, f"{CREDIT} net paid") == table("""
        CEDAR      0.00 2112.00 ok call -352.00 352.00
        (operator) -    -       -  -     352.00   0.00
    """)
    assert "through 2025-03-11" in study.notes[0]


@pytest.fixture(scope="module")
def holder(tmp_path_factory):
    auctions = {"APR monthly 2025-02-20": AWARD}
    home, points = tmp_path_factory.mktemp("holder"), "NORTH NORTH\nNEW NORTH NORTH"
    auctions["APR2 monthly 2025-02-20"] = AWARD.replace("CC", "AC").replace("NORTH", "NEW")
    return small_market(home, pays_on_time(), auctions, prices=HISTORY, points=points).play("2025-03-04")


@pytest.mark.parametrize(
    ("shifts", "moved"),
    [
        ({"WEST": 2}, ["ALDER 2112.00 3520.00 ok ok", "CEDAR 2112.00 3520.00 call call"]),
        ({"NORTH": 2}, ["ALDER 2112.00 704.00 ok ok", "CEDAR 2112.00 704.00 call ok"]),  # NEW follows its proxy
        ({"NEW": -1}, ["ALDER 2112.00 2816.00 ok ok"]),
        ({"WEST": 2, "NORTH": 2}, []),
    ],
)
def test_prices_shift(holder, shifts, moved):
    assert lines(ask(holder, shifts={point: it * 10**6 for point, it in shifts.items()}), CREDIT) == moved


def test_a_shift_moves_the_coming_prices_too(holder, tmp_path):
    # Left alone, the 18 coming weekdays would fill a window at the old spread of -$3.
    coming = loose(tmp_path / "p.csv", COLUMNS["prices"] + "\n" + prices("2025-03-05", "2025-03-31", WEST=20, NORTH=17))
    assert "CEDAR 2112.00 704.00 call ok" in lines(ask(holder, both=[coming], shifts={"NORTH": 2 * 10**6}), CREDIT)


@pytest.fixture(scope="module")
def defaulted(tmp_path_factory):
    settings = pays_on_time(KESTREL="2025-03-01") + 'parameters = { uplift_cap = "300", uplift_spacing_days = 400 }'
    return small_market(tmp_path_factory.mktemp("defaulted"), settings).play("2025-03-10")


def test_another_rulebook_applies(defaulted):
    # With no uplift, and no auction revenue to refund them, the payees keep their cuts.
    study = ask(defaulted, rulebook="card-refund")
    assert lines(study, "counter_party net will_receive will_bear") == table("""
        ALDER -260.00 -360.00 -100.00
        BIRCH   60.00 -240.00 -300.00
        CEDAR  200.00    0.00 -200.00
    """)
    assert any("no known funds will ever pay: $600.00, against $0.00" in it for it in study.notes)


def test_another_rulebook_keeps_the_markets_own_overrides_unless_a_file_sets_them(defaulted, tmp_path):
    # One set of $300 falls within a year, and a quarter of the other counts. BIRCH bears half: 150 + 37.50.
    study = ask(defaulted, rulebook="default-uplift")
    assert study.rows == []
    assert "with these overrides: uplift_spacing_days, uplift_cap" in study.notes[2]
    (tmp_path / "rules.toml").write_text('rulebook = "default-uplift"\n[parameters]\nuplift_cap = "none"')
    assert "BIRCH 187.50 300.00 warning call" in lines(ask(defaulted, tmp_path / "rules.toml"), CREDIT)


def test_from_the_start_a_change_reaches_what_is_already_paid(tmp_path):
    market = small_market(tmp_path, pays_on_time()).play("2025-03-10")
    stops = {"KESTREL": date(2025, 3, 1)}
    late = ask(market, stops_paying=stops)
    assert late.rows == [] and "stays paid" in late.notes[2]
    assert lines(ask(market, stops_paying=stops, from_start=True), "counter_party net")[0] == "BIRCH -300.00"


def test_it_says_so_when_the_market_folder_would_have_an_invoice_short_paid(tmp_path):
    market = small_market(tmp_path, pays_on_time(), receipts="R1 2025-03-06T10:00 K 100 D1").play("2025-03-04")
    assert "receipts for D1 that the books lack" in ask(market, posts={"KESTREL": 100_00}).notes[2]
    # With the folder, $900 is short, and the further $100 of security is drawn.
    study = ask(market, both=[market.folder], posts={"KESTREL": 100_00})
    assert lines(study, "counter_party net drawn")[0] == "KESTREL -100.00 100.00"


def test_with_no_activity_the_bearers_have_a_row_of_their_own(tmp_path):
    market = small_market(tmp_path, activity="").play("2025-03-04")
    assert lines(ask(market, **STOPS), "counter_party net")[-2:] == ["KESTREL 600.00", "(bearers not known) -600.00"]


def test_it_plays_the_next_long_term_invoice_of_a_firm_that_stops_and_names_the_rest(tmp_path):
    award = "KC BUY OPT WEST NORTH 2025-04-01 2025-05-31 PeakWD 1 1"  # 352 and 336 hours
    market = small_market(tmp_path, auctions={"LT long_term 2025-03-03": award}, invoices="").play("2025-03-04")
    study = ask(market, **STOPS)
    assert lines(study, "counter_party net paid drawn") == ["KESTREL 0.00 -352.00 352.00"]
    assert "KESTREL owes $336.00 more on long-term auction invoices. --until 2025-04-18 plays them all." in study.notes


def test_invoices_that_do_not_balance_are_not_passed_over_in_silence(market, tmp_path):
    study = ask(
        market, loose(tmp_path / "i.csv", "invoice_id kind invoice_date participant_id amount\nX rtm 2025-03-05 A -5")
    )
    assert study.rows == [] and any("cycle_held" in it for it in study.notes)


@pytest.mark.parametrize(
    ("question", "code", "flag", "advice"),
    [
        ({"stops_paying": {"Kestral": None}}, "unknown_name", "--stops-paying", "did you mean KESTREL?"),
        ({"posts": {"K": 1}}, "unknown_name", "--post", "name its counter-party, KESTREL"),
        ({"shifts": {"WESTT": 1}}, "unknown_name", "--shift-prices", "did you mean WEST?"),
        ({"rulebook": "ercot"}, "bad_setting", "--rulebook", "'ercot'"),
        ({"until": "2025-03-03", **STOPS}, "out_of_range", "--until", "2025-03-04"),
    ],
)
def test_a_question_that_cannot_be_meant_is_refused(market, question, code, flag, advice):
    with pytest.raises(BadInput) as refusal:
        ask(market, **question)
    [problem] = refusal.value.problems
    assert (problem.code, problem.file) == (code, flag)
    assert advice in problem.cause


def test_a_toml_says_how_the_tables_beside_it_write_dates(market, tmp_path):
    (tmp_path / "ours.toml").write_text('dates = "day_first"')
    loose(tmp_path / "s.csv", f"{COLUMNS['security']}\n10/03/2025 KESTREL cash 5")
    assert "through 2025-03-10" in ask(market, tmp_path).notes[0]


def test_each_faulty_file_is_named_with_its_row(market, tmp_path):
    (tmp_path / "rules.toml").write_text("[parameters]\nuplift_capp = 5")
    security = loose(tmp_path / "s.csv", f"{COLUMNS['security']}\n2025-03-05 KESTREL cash lots")
    with pytest.raises(BadInput) as refusal:
        ask(market, tmp_path / "rules.toml", security, tmp_path / "absent.csv")
    places = [(it.code, it.file.rpartition("/")[2], it.row) for it in refusal.value.problems]
    assert places == [
        ("unreadable_file", "absent.csv", None),
        ("bad_setting", "rules.toml", 2),
        ("bad_value", "s.csv", 2),
    ]


def test_a_decision_is_tried_before_it_is_taken(defaulted, tmp_path):
    # ELM lends $150, which pays the claims 6:4 at once. It gets a right, and uplift has that much less to raise.
    header = "decision_id time action subject target amount reason entered_by approved_by"
    decision = loose(
        tmp_path / "d.csv", f"{header}\nX 2025-03-11T09:00 finance dam-2025-03-03 E 150 bridge desk-1 desk-2"
    )
    assert lines(ask(defaulted, decision), "counter_party net paid received will_bear rights") == table("""
        ELM   -150.00 150.00  0.00   0.00 150.00
        ALDER   25.00   0.00 90.00 -25.00   0.00
        CEDAR   50.00   0.00  0.00 -50.00   0.00
        BIRCH   75.00   0.00 60.00 -75.00   0.00
    """)


@pytest.mark.failing_service
def test_a_study_in_which_a_service_fails_has_no_result(market):
    with failing("payments", lambda news: True), refused_as("study_failed", "the study"):
        ask(market, **STOPS)
