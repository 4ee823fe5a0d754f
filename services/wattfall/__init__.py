"""Settlement and credit for a wholesale power market, after ERCOT's rules. Start with `Store`.

The names in `__all__` are the whole Python API. Every other name, and every module of this package and of the
`wattfall_*` packages, is private and may change in any release.
"""

from wattfall_core.problems import BadInput, BrokenJournal, Problem

TYPE_CHECKING = False  # every command passes through here, so it imports next to nothing
if TYPE_CHECKING:
    from wattfall.python_api import (
        Adders,
        BidCredit,
        Desk,
        Shadow,
        Store,
        Valuation,
        WhatIf,
        adders,
        bid_credit,
        shadow,
        value,
    )

__all__ = [
    "Adders",
    "BadInput",
    "BidCredit",
    "BrokenJournal",
    "Desk",
    "Problem",
    "Shadow",
    "Store",
    "Valuation",
    "WhatIf",
    "adders",
    "bid_credit",
    "shadow",
    "value",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'wattfall' has no attribute {name!r}")
        from wattfall import python_api

        return getattr(python_api, name)

    def __dir__() -> list[str]:
        return __all__
