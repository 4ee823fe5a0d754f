"""A market that runs its own auction, on two buses with a line of 100 MW from WEST to NORTH.

JUL25 takes bids from Tuesday 10 June 2025 to Thursday the 12th. July has 352 PeakWD hours.
"""

from support import Market, table

NOTICE = "auction_id kind first_month last_month bids_open bids_close network capacity_percent announced cancelled\n"
BID = "accountHolder type hedgeType source sink mw pricePerMW tou startDate endDate"
_XML_ORDER = "accountHolder source sink mw pricePerMW tou type hedgeType startDate endDate"
JULY = "PeakWD 2025-07-01 2025-07-31"
GRID = "from_bus to_bus reactance rating network\n1 2 0.1 100 GRID"
POINTS = "point bus\nWEST 1\nNORTH 2"
RICH = "\n".join(f"2025-06-02 {it} cash 10000000" for it in ("ALDER", "BIRCH", "CEDAR", "ELM"))


def notice(auction="JUL25", opens="2025-06-10", closes="2025-06-12", months="2025-07 2025-07", more="GRID 100"):
    kind = "monthly" if len(set(months.split())) == 1 else "long_term"
    return f"{NOTICE}{auction} {kind} {months} {opens} {closes} {more}"


def buy(holder, mw, price, hedge="OBL", path="WEST NORTH", term=JULY):
    return f"{holder} BUY {hedge} {path} {mw} {price} {term}"


def sell(*bid, **more):
    return buy(*bid, **more).replace("BUY", "SELL")


def portfolio_csv(*bids):
    return "".join(",".join(line.split()) + "\n" for line in (f"bidID {BID}", *_numbered(bids)))


def _numbered(bids):
    return (f"{number} {bid}" for number, bid in enumerate(bids, 1))


class Auction(Market):
    def __init__(self, home, settings="", announced=None, network=(GRID, POINTS), **tables):
        super().__init__(home, settings, **{"security": RICH, "points": "WEST WEST\nNORTH NORTH"} | tables)
        for text in (*network, announced or notice()):
            self.add_table(text)

    def bid(self, *bids, at="-", name="main", auction="JUL25"):
        """Each holder's bids are a portfolio. They are numbered from 1 as they are given."""
        rows = (f"{auction} {name} {at} {bid}" for bid in _numbered(bids))
        return self.add_table("\n".join((f"auctionName portfolioName submitted bidID {BID}", *rows)))

    def outcomes(self, columns="participant_id state awarded_mw clearing_price reason", **where):
        return self.lines("bids", columns, **where)

    def refusals(self):
        return sorted(set(self.outcomes("participant_id reason", state="refused")))

    def state(self, auction="JUL25"):
        [state] = self.lines("auctions", "state", auction_id=auction)
        return state

    def replace(self, old, new):
        """Edit the one file that holds the old table."""
        [file] = (it for it in self.folder.glob("*.csv") if table(old)[1].replace(" ", ",") in it.read_text())
        file.unlink()
        return self.add_table(new)


def portfolio_xml(*bids, name="main", auction="JUL25"):
    order = f"bidID {_XML_ORDER}".split()
    rows = (dict(zip(f"bidID {BID}".split(), line.split(), strict=True)) for line in _numbered(bids))
    elements = ("".join(f"<{it}>{row[it]}</{it}>" for it in order) for row in rows)
    title = f"<title><portfolioName>{name}</portfolioName><auctionName>{auction}</auctionName></title>"
    return "\n".join(('<?xml version="1.0"?>', "<bids>", title, *(f"<bid>{it}</bid>" for it in elements), "</bids>"))
