"""The fast way to the figures that `formulas` defines, for a market with hundreds of thousands of CRRs.

It keeps prices and positions as arrays, and after an event computes again only what that event can have changed.
It holds no rule of its own: tests/credit/incremental/test_agreement.py holds it equal to the formulas.

paths        numbers settlement points, and packs a path into one integer
windows      every point's price windows over the look-back
eacp         every path's EACP, as in the drafts and as ERCOT publishes it
published    the adders and EACPs that ERCOT has published, which stand in where prices are lacking
portfolios   each firm's CRRs by month
pwa          each portfolio's worst window, and so its FCEOBL
adders       path adders, and so each portfolio's FCEOPT
fce          decides what to compute again, and gives each firm's totals. Start here
bases        how many of a firm's MWh rest on own prices, on published adders and on proxies

Days are held as ordinals (`date.toordinal`). A figure has the same bits whether it was updated or computed from
scratch, so a restart changes nothing.
"""
