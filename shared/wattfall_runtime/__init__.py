"""Runs the services against a journal and a status store, on SQLite or on Kafka. README.md is the way in."""

__all__: list[str] = []  # private: the Python API is in `wattfall`
