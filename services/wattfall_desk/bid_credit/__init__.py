"""The credit that a firm's bids will lock in one of ERCOT's CRR auctions (Protocols 7.5.5.3, 16.11.4.6.1).

`prices` finds each bid's adders, `answer` screens the bids and lays the result out, `files` asks that of loose files,
and `part` of a desk's books.
"""
