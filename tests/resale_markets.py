"""A market in which KESTREL owns CRRs and fails to pay $10,000, and the rows by which those are sold."""

from support import Market, pays_on_time, table

AUCTION = {"LT long_term 2025-02-20": "KC BUY OBL WEST NORTH 2025-03-01 2025-05-31 PeakWD 1 5"}
INVOICES = "D1 dam 2025-03-03 K 10000\nD2 dam 2025-03-03 A -6000\nD3 dam 2025-03-03 B -4000"
RULES = 'refunds = false, long_term_invoicing = "whole"'
NO_DEPOSIT = "independent_amount_with_crrs = 0, independent_amount_without_crrs = 0"


def defaulted(home, stops=None, settings="repossession_expected = true", rulebook="combined", **tables):
    """KESTREL's invoice is due on 6 March, and ALDER and BIRCH are cut on the 7th."""
    scenario = pays_on_time(**{"KESTREL": "2025-03-01"} | (stops or {}))
    activity = "2025-02 C URTAML 1\n2025-02 E URTAML 1"
    rules = f"rulebook = {rulebook!r}\nparameters = {{ {RULES}, {settings}, {NO_DEPOSIT} }}"
    return Market(home, scenario + rules, AUCTION, invoices=INVOICES, activity=activity, **tables)


def decide(market, rows):
    """Each is "id time action subject [target [amount]]", and is approved at once."""
    header = "reason entered_by approved_by decision_id time action subject target amount"
    return market.add_table("\n".join([header, *(f"breach ann bob {it}" for it in table(rows))]))


def bid(market, rows):
    return market.add_table(f"lot_bid_id time lot_id participant_id price\n{rows}")
