"""Drives the services against a journal and a status store, whichever back end holds them."""

__all__: list[str] = []  # private: the Python API is in `wattfall`
