import json
from datetime import date, time
from decimal import Decimal

import pytest

from codes import faults_of_command
from random_markets import RandomMarket
from support import Market, pays_on_time, wattfall
from wattfall_core.times import at
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.playing import running


def value(tree):
    return Decimal(tree["value"].replace("$", "").replace(",", ""))


def nodes(tree):
    yield tree
    for part in tree.get("inputs", ()):
        yield from nodes(part)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Every kind of figure, with amounts that no two firms share."""
    awards = """
        HC  BUY  OBL  N1  N2  2025-05-01  2025-05-31  PeakWE  7.1  0.625
        CC  BUY  OPT  N1  W1  2025-05-01  2025-05-31  PeakWE  9.7  0.003
        KC  BUY  OBL  N1  W1  2025-05-01  2025-05-31  PeakWE  1.3  0.625
    """
    return Market(
        tmp_path_factory.mktemp("explained"),
        pays_on_time(KESTREL="2025-01-01") + "parameters.uplift_wait_days = 120",
        {"MAY monthly 2025-04-17": awards},
        points="N1 NORTH\nN2 NORTH\nW1 WEST",
        invoices="1 dam 2025-03-03 K 3000\n2 dam 2025-03-03 A -1234.56\n3 dam 2025-03-03 B -1765.44",
        security="2025-03-03 KESTREL cash 17",
        receipts="1 2025-07-21T10:00:00 K 501",
        load="2025-05-10T17:00:00 E NORTH 523\n2025-05-10T17:00:00 O NORTH 211",
        activity="2025-02 E URTAML 733\n2025-02 O URTAML 389",
        rent="2025-05-05T23:00:00 99",
    ).play("2025-07-31")


FIGURES = [
    ("invoices", "invoice_id", "amount"),
    ("receipts", "receipt_id", "amount"),
    ("payouts", "payout_id", "amount"),
    ("claims", "claim_id", "outstanding"),
    ("uncollected", "claim_id", "outstanding"),
    ("rights", "right_id", "outstanding"),
    ("exposure", "counter_party", "exposure"),
]


def check_top_values(market, report, id_column, column):
    rows = {row[id_column]: row for row in market.rows(report)}
    for figure_id, trees in market.explain_all(rows).items():
        row, tops = (
            rows[figure_id],
            [
                value(it)
                for it in trees
                if "$" in it.get("value", "") and it["label"].startswith("Receipt") == (report == "receipts")
            ],
        )
        expected = [Decimal(row[column])]
        if report == "invoices":  # its issuer says why, and payments what is left to pay
            expected = expected * (row["kind"] not in ("dam", "rtm")) + [
                Decimal(row["outstanding"]) if expected[0] > 0 else expected[0]
            ]
        assert tops == expected, figure_id
    return rows


@pytest.mark.parametrize("figure", FIGURES, ids=lambda it: it[0])
def test_each_id_explains_the_figure_in_its_report(market, figure):
    assert check_top_values(market, *figure)


def test_so_does_each_id_of_a_random_market(tmp_path):
    market = RandomMarket(tmp_path, seed=8)
    market.play(market.end)
    assert sum(len(check_top_values(market, *figure)) for figure in FIGURES) > 50


@pytest.mark.parametrize(("one", "other"), [("A", "B"), ("B", "A"), ("E", "O"), ("O", "E"), ("HC", "CC"), ("CC", "HC")])
def test_nobodys_explanation_shows_anothers_share(market, one, other):
    def trees_of(party):
        ids = [row[column] for report, column, _ in FIGURES[:-1] for row in market.rows(report, participant_id=party)]
        return [tree for trees in market.explain_all(ids).values() for tree in trees]

    theirs = {tree["value"] for tree in trees_of(other)}
    theirs |= {it["value"] for tree in trees_of(other) for it in nodes(tree) if it["label"].startswith("own ")}
    shown = {it.get("value") for tree in trees_of(one) for it in nodes(tree)}
    assert shown and theirs - {"$0.00"}
    assert shown & theirs <= {"$0.00"}


def test_a_share_shows_its_formula_section_inputs_and_rounding(market):
    """The 17 drawn are shared 1234.56 : 1765.44, which gives A 6.99584."""
    [tree] = market.explain("dam-2025-03-03.P1.A")
    [share] = (it for it in nodes(tree) if "rounding" in it)
    assert (share["value"], share["rounding"].split(":")[0]) == ("$7.00", "6.995840, rounded up")
    assert [it["value"] for it in share["inputs"]] == ["$17.00", "$1,234.56", "$3,000.00"]
    assert "÷" in share["formula"]
    assert tree["inputs"][0]["section"] == "9.4.3(d)"


def test_the_command(market):
    drawn = wattfall("explain", "dam-2025-03-03.P1.A", "--store", market.store)
    assert drawn.returncode == 0
    assert "$7.00" in drawn.stdout and "[Protocols 9.4.3(d)]" in drawn.stdout
    assert json.loads(wattfall("explain", "ELM", "--json", "--store", market.store).stdout) == market.explain("ELM")
    unknown = wattfall("explain", "E", "--store", market.store)
    assert unknown.returncode == 2 and "explain ELM" in unknown.stderr
    assert faults_of_command("explain", "E", "--store", market.store) == [("unknown_name", "E", None, None)]


async def test_an_explanation_follows_a_payment_that_leaves_the_totals_as_they_were(tmp_path):
    award = "HC BUY OBL WEST NORTH 2025-06-01 2025-06-30 PeakWD 1 1"
    market = Market(tmp_path, pays_on_time(), {"LT long_term 2025-05-01": award}, security="2025-05-01 HERON cash 9000")
    async with running(market.store) as services:
        await services.play(read_market(market.folder), at(date(2025, 5, 19), time(11)))
        await services.play([], at(date(2025, 5, 19), time(12)))
        told = await services.status.get("explanations.credit", "HERON")
    die = told["inputs"][0]["inputs"][2]
    assert [(it["label"], it["value"]) for it in die["inputs"]] == [
        ("Unpaid on long-term auction invoices", "$0.00"),
        ("Paid, and counted until 2025-05-20", "$336.00"),
    ]
