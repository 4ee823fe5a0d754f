"""A single firm's shares, with the worked figures of the rules."""

from fractions import Fraction

import pytest

from wattfall_uplift import formulas
from wattfall_uplift.formulas import durscp, ratio_share

CAP = 2_500_000_00


def test_a_default_of_six_million_costs_a_firm_twelve_thousand_in_three_sets():
    share = durscp(6_000_000_00, 400_000, 200_000_000, CAP)
    assert (share.sets, share.total, share.is_lower_bound) == ((5000_00, 5000_00, 2000_00), 12_000_00, True)


def test_an_estimate_of_the_defaulter_raises_the_share_and_makes_it_no_bound():
    assert durscp(6_000_000_00, 400_000, 200_000_000, None, 40_000_000) == ((15_000_00,), False)


@pytest.mark.parametrize("figures", [(-1, 1, 2, CAP), (1, 3, 2, CAP), (1, 1, 2, 0), (1, 1, 2, CAP, 2)])
def test_figures_that_cannot_be_are_refused(figures):
    with pytest.raises(ValueError, match=r"\w"):
        durscp(*figures)


def test_the_default_charge_and_its_escrow():
    share = ratio_share(400_000, 200_000_000)
    assert (formulas.sdcrscp(3_000_000_00, share), formulas.sdcce([3_000_000_00] * 4, share)) == (6000_00, 24_000_00)


def test_the_uplift_charge_and_its_escrow():
    share = ratio_share(formulas.charged_load(15, 5), 1000)
    assert (formulas.lasucamt(400_000_00, share), formulas.lasucce([400_000_00] * 61, share)) == (4000_00, 244_000_00)
    assert formulas.charged_load(5, 15) == 0


@pytest.mark.parametrize(("load", "share"), [(0, Fraction(1, 10)), (180, Fraction(1, 5))])
def test_a_new_firms_estimate_is_a_floor(load, share):
    assert formulas.escrow_load_share(load, 900, estimate=100) == share
