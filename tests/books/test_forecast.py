from support import Market, table

CYCLE = "D1 dam 2025-03-03 K 300\nD2 dam 2025-03-03 A -300"
ROW = "date participant_id source side amount"


def test_the_forecast_starts_at_the_due_time_and_counts_the_coming_draw(tmp_path):
    market = Market(
        tmp_path,
        'parameters.uplift_cap = "160"',
        invoices=CYCLE,
        security="2025-03-03 KESTREL cash 100",
        activity="2025-02 E URTAML 3\n2025-02 O URTAML 1\n2025-02 K URTAML 9",
    )
    assert market.play("2025-03-05").rows("forecast") == []
    assert market.play("2025-03-06").lines("forecast", ROW) == table("""
        2025-09-10  E  uplift  bears     120.00
        2025-09-10  O  uplift  bears      40.00
        2025-09-10  A  uplift  receives  160.00
        2025-10-10  E  uplift  bears      30.00
        2025-10-10  O  uplift  bears      10.00
        2025-10-10  A  uplift  receives   40.00
    """)
    market.add(receipts="W1 2025-03-07T10:00:00 K 200").play("2025-03-07")
    assert market.rows("forecast") == market.rows("forecast-totals") == []


def test_with_no_activity_known_the_bearer_is_blank(tmp_path):
    market = Market(tmp_path, invoices=CYCLE).play("2025-03-07")
    assert market.lines("forecast", ROW) == ["2025-09-10 - uplift bears 300.00", "2025-09-10 A uplift receives 300.00"]


def test_what_no_fund_will_pay_is_shown_as_unfunded(tmp_path):
    market = Market(tmp_path, 'rulebook = "card-refund"', invoices=CYCLE, rent="2025-05-05T23:00:00 120").play(
        "2025-05-06"
    )
    assert market.lines("forecast-totals", "source amount end_date") == [
        "balancing_refund 120.00 2025-06-11",
        "unfunded 180.00 -",
    ]
