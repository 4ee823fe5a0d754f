"""Lots of repossessed and forfeited CRRs: what they hold, the bids for them, and what they may bring."""
