"""Bids over HTTP, and on a cluster over Kafka too. Each test goes on from the one before."""

import pytest

from bidders import Auction, buy, portfolio_csv, portfolio_xml, sell
from clusters import market_on
from codes import error_of
from serving import on_cluster, serving
from upstream import letters, send

NAMES = {"auction": "JUL25", "portfolio": "main"}


@pytest.fixture(scope="module", params=["store", pytest.param("cluster", marks=pytest.mark.cluster)])
def site(request, tmp_path_factory):
    market = Auction(home := tmp_path_factory.mktemp(request.param))
    if request.param == "store":
        with serving(market.play("2025-06-10").store) as served:
            served.cluster = None
            yield served
        return
    with market_on(request.getfixturevalue("servers"), home / "services") as cluster:
        cluster.start_all()
        cluster.wattfall("run", market.folder, "--until", "2025-06-10")
        served = on_cluster(cluster)
        served.cluster = cluster
        yield served
        served.close()


def bidder(site, firm):
    return site.client("participant", firm, name=firm.lower())


def lines(client, report, columns):
    return [" ".join(row[it] for it in columns.split()) for row in client.get(f"/reports/{report}").json()["rows"]]


def test_a_participant_sends_its_own_portfolio_as_csv_or_xml(site):
    alder, key = bidder(site, "ALDER"), {"Idempotency-Key": "one"}
    for _ in range(2):
        taken = alder.post("/bids", params=NAMES, content=portfolio_csv(buy("AC", 1, 1)), headers=key)
        assert taken.json() == {"portfolio_id": "JUL25.AC.main", "bids": 1}
    assert alder.post("/bids", content=portfolio_xml(buy("AC", 80, 5, "OPT"))).status_code == 200
    assert lines(alder, "bids", "mw state") == ["80 standing"]
    assert error_of(alder.post("/bids", content=portfolio_xml(buy("BC", 1, 1)))) == (403, "other_firm")
    assert site.client("credit_analyst").post("/bids", content=portfolio_xml(buy("BC", 1, 1))).status_code == 403


def test_a_refusal_names_each_check_and_its_row(site):
    wrong = portfolio_csv(buy("EC", 1, 1), buy("EC", 1, 0, "OPT"), sell("EC", 1, 1))
    refused = bidder(site, "ELM").post("/bids", params=NAMES, content=wrong)
    assert refused.status_code == 422
    assert [(it["row"], it["code"]) for it in refused.json()["errors"]] == [
        (3, "minimum_price"),
        (4, "not_owned"),
    ]


def test_a_refused_portfolio_leaves_its_key_unused_and_is_judged_again(site):
    def post(price, **more):
        return elm.post("/bids", params=NAMES, content=portfolio_csv(buy("EC", 1, price, "OPT")), **more).status_code

    elm, key = bidder(site, "ELM"), {"Idempotency-Key": "again"}
    assert [post(0, headers=key), post(0.001), post(0, headers=key)] == [422, 422, 422]
    assert lines(elm, "bids", "price state") == ["0 refused"]


def test_a_dry_run_judges_a_portfolio_and_takes_nothing(site):
    def tried(*bids):
        return cedar.post("/bids", params=NAMES | {"dry_run": True}, content=portfolio_csv(*bids))

    cedar = bidder(site, "CEDAR")
    assert tried(buy("CC", 1, 1)).json() == {"portfolio_id": "JUL25.CC.main", "bids": 1}
    [fault] = tried(buy("CC", 1, 1), sell("CC", 1, 1)).json()["errors"]
    assert (fault["file"], fault["row"], fault["code"]) == ("bids", 3, "not_owned")
    assert error_of(tried(buy("BC", 1, 1))) == (403, "other_firm")
    assert lines(cedar, "bids", "state") == []


def test_a_template_names_the_term_and_only_the_readers_holder(site):
    row = "JUL25,main,{},,BUY,OBL,,,PeakWD,2025-07-01,2025-07-31,,"
    for client, holder in ((bidder(site, "CEDAR"), "CC"), (site.client("operator"), "")):
        assert client.get("/downloads/bid-template/JUL25").text.splitlines()[1:] == [row.format(holder)]
    assert bidder(site, "CEDAR").get("/downloads/bid-template/AUG25").status_code == 404


def test_a_name_in_the_query_is_read_as_a_cell_would_be(site):
    def post(**names):
        return bidder(site, "CEDAR").post("/bids", params=names, content=portfolio_csv(buy("CC", 0, 1)))

    assert post(auction="JUL25", portfolio=" main ").json()["portfolio_id"] == "JUL25.CC.main"
    assert error_of(post(auction="JUL25", portfolio="two\nlines"))[2] == ("bad_argument", "portfolio")
    unnamed = post()
    assert error_of(unnamed)[2] == ("missing_value", "bids") and "auction=" in unnamed.json()["detail"]


def test_a_feed_sends_anyones_portfolio(site):
    xml = portfolio_xml(buy("BC", 80, 2)).encode()
    if site.cluster:
        send(site.cluster, "bids", xml, portfolio_xml(buy("BC", 1, 1)).encode(), xml, b"<bids>")  # the third stands
        assert len(letters(site.cluster)) == 1
    else:
        assert site.client("upstream_feed").post("/inputs/bids", content=xml).json()["taken"] == 1


def test_a_firm_chooses_only_its_own_credit_limit(site):
    limit = {"counter_party": "ALDER", "credit_limit": "123200.00", "auction_id": "JUL25"}  # 70 MW × 352 × $5
    assert bidder(site, "BIRCH").post("/credit-limits", json=limit).status_code == 403
    assert bidder(site, "ALDER").post("/credit-limits", json=limit).status_code == 200
    assert lines(bidder(site, "ALDER"), "bidding-credit", "counter_party limit") == ["ALDER 123200.00"]
    others = bidder(site, "ALDER").post("/credit-limits", json=limit | {"participant_id": "BC"})
    assert error_of(others) == (403, "other_firm")


def test_a_screened_bidder_is_told_what_its_portfolio_will_lock(tmp_path):
    market = Auction(tmp_path, 'rulebook = "ercot-2026"', security="2025-06-10 ALDER cash 584750")
    market.add_table("counter_party represents commenced\nALDER neither 2024-01-01")
    with serving(market.play("2025-06-10", audited=False).store) as site:
        alder, portfolio = bidder(site, "ALDER"), portfolio_xml(buy("AC", 10, 5, "OPT"))
        credit = {"limit": "10000.00", "screening": "17600.00", "lock": "10000.00", "binds": True}
        assert alder.post("/bids?dry_run=true", content=portfolio).json()["credit"] == credit
        assert lines(alder, "bidding-credit", "screening") == ["0.00"]
        assert alder.post("/bids", content=portfolio).json()["credit"] == credit
        for name, screening in (("main", "1760.00"), ("more", "19360.00")):  # it replaces one of its name, or adds
            tried = alder.post("/bids?dry_run=true", content=portfolio_xml(buy("AC", 1, 5, "OPT"), name=name))
            assert tried.json()["credit"]["screening"] == screening
        assert site.client("upstream_feed").post("/bids", content=portfolio).json().keys() == {"portfolio_id", "bids"}
        for figure in "JUL25.ALDER", "dam-limit-2025-06-11.ALDER":
            assert alder.get(f"/explanations/{figure}").json()[0]["value"] == "$10,000.00"
            assert bidder(site, "BIRCH").get(f"/explanations/{figure}").status_code == 404


def test_after_the_close_each_sees_the_results_and_only_its_own_bids(site):
    assert site.client("operator").post("/clock", json={"until": "2025-06-12"}).status_code == 200
    alder, birch = bidder(site, "ALDER"), bidder(site, "BIRCH")
    assert lines(birch, "auction-results", "AccountHolder MW ShadowPricePerMWH") == ["AC 70 2", "BC 30 2"]
    assert lines(birch, "bids", "bid_id reason") == ["JUL25.BC.main.1 margin"]
    assert lines(birch, "auction-credit", "counter_party") == ["BIRCH"]
    assert "credit ran out" in alder.get("/explanations/JUL25.AC.main.1").json()[0]["note"]
    assert birch.get("/explanations/JUL25.AC.main.1").status_code == 404
    assert birch.get("/documents/bids/JUL25.AC.main").status_code == 404
    late = birch.post("/bids", content=portfolio_xml(buy("BC", 1, 1)))
    assert error_of(late) == (422, "invalid_input", ("bid_window", "auction"))
