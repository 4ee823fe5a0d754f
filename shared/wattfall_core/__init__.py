"""What the services share: money, calendars, rulebooks, traces, the events that they exchange, and `Service`."""

__all__: list[str] = []  # private: the Python API is in `wattfall`
