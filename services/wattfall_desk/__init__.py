"""One firm's desk: its own credit, portfolio and bills, from the files that it has.

A desk is an ordinary store of a market with one firm. `updating` brings it up to date from a folder, `books` is what a
part reads, and `parts` lists the parts. README.md shows the way through the files.
"""

__all__: list[str] = []  # private: the Python API is in `wattfall`
