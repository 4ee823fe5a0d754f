"""Credit for bidding, in CRR auctions and in the DAM (Protocols 16.11.4.6, 7.5.5.3).

screening     what a set of bids could cost, as a pure function. Start here
book          the bids that stand, and the limits that bidders have set themselves
limits        each firm's limit at the close, and the lock on its credit
views         what a bidder reads before the close
dam           each firm's limit in the DAM
explanations  explains a limit in the DAM
invariants    what the audit holds those reports to
"""
