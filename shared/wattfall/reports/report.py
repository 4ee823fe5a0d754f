"""A report: its columns, and the order of its rows."""

from collections.abc import Iterable
from typing import NamedTuple


class Report(NamedTuple):
    """A column that ends in $ is an amount, in # another number, and in @ a date."""

    about: str
    spec: str
    order: str = ""  # the documents' own order, if blank

    @property
    def columns(self) -> list[str]:
        return [column.rstrip("$#@") for column in self.spec.split()]

    def marked(self, marks: str) -> set[str]:
        return {column[:-1] for column in self.spec.split() if column[-1] in marks}

    def column(self, name: str) -> str:
        """Raises ValueError for a name that is not one of its own."""
        if name not in self.columns:
            raise ValueError(f"there is no column {name!r}; choose from {', '.join(self.columns)}")
        return name

    def only(self, columns: Iterable[str]) -> "Report":
        marked = dict(zip(self.columns, self.spec.split(), strict=True))
        return self._replace(spec=" ".join(marked[it] for it in columns))
