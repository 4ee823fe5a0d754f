"""Questions that play the services' rules on copies: what-if, the stress test and adders. No journal is written."""

__all__: list[str] = []  # private: the Python API is in `wattfall`
