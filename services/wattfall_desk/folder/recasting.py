"""Two of the market's tables mean less in a firm's folder: its bids enter no auction, and a notice bills nobody."""

from collections.abc import Sequence

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import BidsDrafted, PortfolioSubmitted
from wattfall_desk.folder.firm import ASSUMED, Firm, own_inputs
from wattfall_uplift.events import ChargeAnnounced, ChargeNoticed


def recast(firm: Firm, inputs: Sequence[Input], has_had_bids: bool) -> list[Input]:
    """The firm's own inputs, as a desk takes them. The folder's bids replace all earlier ones, even if it has none."""
    own = own_inputs(firm, list(map(_announced, inputs)))
    portfolios = tuple(it for it in own if isinstance(it, PortfolioSubmitted))
    others = [it for it in own if not isinstance(it, PortfolioSubmitted)]
    return [*others, BidsDrafted(source=ASSUMED, portfolios=portfolios)] if portfolios or has_had_bids else others


def _announced(given: Input) -> Input:
    return ChargeAnnounced.model_validate(dict(given) | {"trustee": ""}) if isinstance(given, ChargeNoticed) else given
