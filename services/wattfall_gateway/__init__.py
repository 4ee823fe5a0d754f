"""The gateway: HTTP, live updates and the dashboard. It reads status documents, and writes only inputs."""

__all__: list[str] = []  # private: the Python API is in `wattfall`
