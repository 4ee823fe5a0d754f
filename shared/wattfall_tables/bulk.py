"""The fast way through a large CSV: polars splits it, and each distinct cell is parsed once, by its column's parser.

It takes only a file that is plainly regular, and never refuses one. With anything odd or wrong, the ordinary way reads
the file and says where. A table asks for it with `in_bulk`, and its reader then gets each column as a `Coded` or as an
array of integers, in place of a list.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wattfall_tables.headers import Header
from wattfall_tables.limits import KIB
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import Number
from wattfall_tables.table import Column
from wattfall_tables.words import serial

if TYPE_CHECKING:
    import polars as pl
    from numpy.typing import NDArray

LEAST_BYTES = 512 * KIB  # for polars to be used. Twice as many if it has still to be imported, which takes long
LEAST_ROWS = 5_000  # of a workbook's sheet, which polars holds already
Parse = Callable[[Column, Notation, Sequence[str]], list[Any] | None]  # None if a cell is refused


@dataclass(frozen=True)
class Coded(Sequence[Any]):
    """A column as a few values, and for each row the index of its own. Two of the values may be equal."""

    distinct: list[Any]
    codes: "NDArray[Any]"

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, line: Any) -> Any:
        return self.distinct[self.codes[line]]

    def __iter__(self) -> Iterator[Any]:
        return map(self.distinct.__getitem__, self.codes.tolist())


def coded(values: Sequence[Any]) -> Coded:
    """Any column of a sheet in that form, with no two values equal."""
    import numpy as np

    given = values.distinct if isinstance(values, Coded) else values
    places = {value: place for place, value in enumerate(dict.fromkeys(given))}
    codes = np.fromiter(map(places.__getitem__, given), np.int32, len(given))
    return Coded(list(places), codes[values.codes] if isinstance(values, Coded) else codes)


def listed(values: Any) -> list[Any]:
    """A column that came in bulk, as the list that the ordinary way gives."""
    return list(values if isinstance(values, Coded) else values.tolist())


class Cells(Mapping[str, Sequence[str | None]]):
    """A file's cells, held by polars. They become lists only if the ordinary way has to read them."""

    def __init__(self, header: Header, frame: "pl.DataFrame") -> None:
        self._table, self._frame, self._lists = header.table, frame, dict[str, list[str | None]]()
        self.rows = range(2, frame.height + 2)

    def __getitem__(self, name: str) -> list[str | None]:
        if name not in self._lists:
            self._lists[name] = self._frame[name].to_list()
        return self._lists[name]

    def __contains__(self, name: object) -> bool:
        return name in self._frame.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._frame.columns)

    def __len__(self) -> int:
        return self._frame.width

    def distinct(self, name: str) -> set[str | None]:
        return set(self._frame[name].unique())

    def parsed(self, notation: Notation, parse: Parse) -> dict[str, Any] | None:
        """Every column's values, or None if any cell is refused."""
        import numpy as np

        values: dict[str, Any] = {}
        for column in self._table.columns:
            if column.name not in self:
                values[column.name] = Coded([column.blank], np.zeros(len(self.rows), np.int32))
            elif (found := _values(self._frame[column.name], column, notation, parse)) is None:
                return None
            else:
                values[column.name] = found
        return values


def _values(cells: "pl.Series", column: Column, notation: Notation, parse: Parse) -> Any:
    import numpy as np
    import polars as pl

    if column.parse is serial and cells.str.contains(r"^[0-9]{1,29}$").fill_null(False).all():
        return Coded(cells.to_list(), np.arange(len(cells)))  # all distinct, so there is nothing to share
    number = column.parse if isinstance(column.parse, Number) and not column.optional else None
    cells = cells.str.strip_chars(" ") if number else cells  # ERCOT puts a space before each price
    if number and cells.str.contains(rf"^-?[0-9]{{1,9}}(\.[0-9]{{1,{number.places}}})?$").fill_null(False).all():
        units = cells.cast(pl.Decimal(18, number.places)).to_physical().cast(pl.Int64).to_numpy()
        extremes = [cells[int(units.argmin())], cells[int(units.argmax())]]
        return units if parse(column, notation, extremes) else None
    cells = cells.fill_null("").cast(_own_categories())
    distinct, codes = cells.unique().sort(), cells.to_physical().to_numpy()
    if (values := parse(column, notation, distinct.to_list())) is None:
        return None
    places = np.zeros(int(codes.max()) + 1, np.int32)
    places[distinct.to_physical().to_numpy()] = np.arange(len(distinct))
    if number and "" not in values:  # a blank that stands for no number
        return np.array(values, np.int64)[places[codes]]
    return Coded(values, places[codes])


def _own_categories() -> Any:
    """A type whose codes no other column shares, so that a column of many values makes no other's codes large."""
    import polars as pl

    return pl.Categorical(pl.Categories.random())


def split(data: bytes, header: Header) -> Cells | None:
    """The cells of a large file with commas, whose header is its first line. None unless each further line is a row."""
    least = LEAST_BYTES if "polars" in sys.modules else 2 * LEAST_BYTES
    if len(data) < least or header.missing or not data.isascii() or b'"' in data or not data.endswith(b"\n"):
        return None
    import polars as pl

    names = {position: name for name, position in header.positions.items()}
    schema = {names.get(position, f" {position}"): pl.String for position in range(len(header.cells))}
    try:
        frame = pl.read_csv(data, schema=schema, has_header=False, skip_rows=1, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    first, name = pl.col(next(iter(schema))), header.cells[0]
    has_odd_row = frame.select((first.is_null() | first.str.contains(name, literal=True)).any()).item()
    # Polars pads a short row, which then lacks commas. With a blank line too, the rows' numbers would be off.
    if has_odd_row or data.count(b",") != (frame.height + 1) * (frame.width - 1) or not frame.height:
        return None
    return Cells(header, frame.select(list(header.positions)))
