"""Running an auction: its notice, the bids, their checks, the close, and the results."""
