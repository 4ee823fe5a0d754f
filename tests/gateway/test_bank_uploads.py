"""What the answer to an upload says of the bank's reports in it."""

from bank_support import BankMarket, bai2, line
from serving import serving

FIRST, SECOND = line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")


def test_it_sums_only_what_is_new_for_each_day(tmp_path):
    with serving(BankMarket(tmp_path).play("2025-03-06").store) as site:

        def days(*reports, **parameters):
            files = [("files", (f"{number}.bai", it)) for number, it in enumerate(reports)]
            answer = site.client("operator").post("/uploads", files=files, params=parameters)
            assert answer.status_code == 200, answer.text
            return [" ".join(map(str, it.values())) for it in answer.json().get("bank_days", ())]

        intraday, final = bai2("2025-03-05", FIRST, final=False), bai2("2025-03-05", FIRST, SECOND, opening=0)
        later = bai2("2025-03-06", line(-25.5, "FEE", "R3"), opening=1000)
        assert days(intraday, dry_run=True) == days(intraday) == ["2025-03-05 0001 1 600.00 0.00 "]
        assert days(later, final) == ["2025-03-05 0001 1 400.00 0.00 1000.00", "2025-03-06 0001 1 0.00 25.50 974.50"]
        assert days(later, final) == []
