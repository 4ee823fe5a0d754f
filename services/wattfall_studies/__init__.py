"""Studies read a market's journal or a few files, and answer a question. They write nothing, and are no service.

what_if   who gains and loses by a change
stress    what each firm's default would cost, and whom
audit     whether the books are sound
adders    path adders from price files alone
bid_trial whether a portfolio would be taken, and what it would lock
clearing  an auction cleared from files alone
"""

__all__: list[str] = []  # private: the Python API is in `wattfall`
