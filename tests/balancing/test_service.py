"""The service keeps all that it needs from one run to the next."""

from balancing.markets import HELD, NOON, RENT, decide, holding_market, totals
from support import pays_on_time
from uplift.markets import sets, short_pay, volumes


def test_a_run_in_steps_gives_the_same_books(tmp_path):
    def made(home):
        market = holding_market(home, *HELD, rent=RENT, invoices=short_pay(90, "2025-05-01"))
        rates = 'parameters = { admin_fee_rate = "0.5", uplift_wait_days = 3, minimum_option_price = "0" }'
        market.set(pays_on_time(KESTREL="2025-01-01") + rates).add_table(totals("AC 90 30"))
        market.add_table(volumes("10:00 E RTAML 7\n10:00 K RTAML 9\n10:00 O DAES 3", "2025-05-03"))
        decide(market, "2025-05-07", "correct", NOON, "congestion_rent", 10)
        return decide(market, "2025-05-12", "use_activity", "2025-04", "2025-05")

    whole, stepped = made(tmp_path / "whole"), made(tmp_path / "stepped")
    for day in ("03", "04", "05", "07", "09"):
        stepped.play(f"2025-05-{day}", audited=False)
    assert stepped.play("2025-05-13").everything() == whole.play("2025-05-13").everything()
    assert sets(whole) == ["2025-05-12 E 63.00", "2025-05-12 O 27.00"]
