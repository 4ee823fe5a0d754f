"""The tables and file formats that auctions reads."""

import re
from collections.abc import Iterator

from wattfall_auctions.inputs import awards, bidding, crrs, lots, matpower, networks, psse
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.inputs.crrs import AuctionCompleted, OptionsBid, PcrrAllocated
from wattfall_core.events.inputs.networks import BranchesListed
from wattfall_core.networks import Part
from wattfall_core.problems import Problem
from wattfall_tables.formats.archives import suffix_of
from wattfall_tables.formats.encodings import decode, xml_root
from wattfall_tables.table import Converted, Folder, Format, Inputs

# What ERCOT packs beside an auction's MarketResults. None of it is settled.
_BESIDE_RESULTS = re.compile(r"Common_(AuctionBidsAndOffers|BaseLoading|BindingConstraint|SourceAndSinkShadowPrices)_")


def _matpower_case(data: bytes, start: str, name: str) -> Converted | None:
    if suffix_of(name) == ".m" or matpower.is_case(start):
        return Converted.of(networks.BRANCHES, matpower.COLUMNS, matpower.case_rows(decode(data)))
    return None


def _psse_case(data: bytes, start: str, name: str) -> Converted | None:
    if suffix_of(name) == ".raw" or psse.is_case(start):
        return Converted.of(networks.BRANCHES, psse.COLUMNS, psse.case_rows(decode(data)))
    return None


def _portfolio(data: bytes, start: str, name: str) -> Converted | None:
    if xml_root(start) != "bids":
        return None
    return Converted.of(bidding.BIDS, bidding.XML_COLUMNS, bidding.portfolio_rows(data))


def _beside_results(members: list[str]) -> list[str]:
    """The members of one of ERCOT's zips of results that are passed over."""
    has_results = any("MarketResults" in it for it in members)
    return [it for it in members if has_results and (_BESIDE_RESULTS.search(it) or suffix_of(it) == ".xml")]


def _unknown_auctions(folder: Folder) -> Iterator[Problem]:
    """Warnings of rows that name an auction or a network which a new market's folder lacks."""
    if folder.has_books or not folder.is_whole(awards.AUCTIONS.name):
        return
    inputs = folder.inputs
    known = {it.auction_id for it in inputs if isinstance(it, AuctionCompleted | AuctionAnnounced)}
    cases = {it.network for it in inputs if isinstance(it, BranchesListed)}
    for it in inputs:
        if isinstance(it, PcrrAllocated | OptionsBid) and it.auction_id not in known:
            cause = f"{it.auction_id!r} is in no row of the auctions table"
            yield it.source.problem(cause, "auction_id", code="unknown_reference")
        if isinstance(it, AuctionAnnounced | Part) and it.network not in ("", *cases):
            cause = f"no case is named {it.network!r}; add {it.network}.m, or its branches"
            yield it.source.problem(cause, "network", code="unknown_reference")


INPUTS = Inputs(
    tables=(*crrs.TABLES, *networks.TABLES, *bidding.TABLES, lots.LOT_BIDS),
    formats=(
        Format("XML", frozenset({".xml"}), _portfolio, xml="no portfolio of bids"),
        Format("MATPOWER", frozenset({".m"}), _matpower_case),
        Format("PSS/E RAW", frozenset({".raw"}), _psse_case),
    ),
    unread_members=_beside_results,
    warnings=_unknown_auctions,
)
