"""Many rows as compressed columns of integers, which is how interval data is journalled, kept and published.

A million rows take a few megabytes and no Python object each. The layout is stored, so it never changes.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_128

from wattfall_core.model import Model

Integers = NDArray[Any]


class Text(NamedTuple):
    """A column of text: each row's code is its index in `names`."""

    names: Sequence[str]
    codes: Integers

    def tidied(self) -> "Text":
        """The same rows, with only the names in use, each once and sorted."""
        if len(self.names) == 1 and len(self.codes):
            return Text(tuple(self.names), self.codes)
        used = np.flatnonzero(np.bincount(self.codes, minlength=1) > 0)
        given = [self.names[it] for it in used.tolist()]
        places, recoded = {name: n for n, name in enumerate(sorted(set(given)))}, np.zeros(len(self.names), np.int32)
        recoded[used] = [places[it] for it in given]
        is_tidy = len(used) == len(self.names) and tuple(places) == tuple(self.names)
        return Text(tuple(places), self.codes if is_tidy else recoded.take(self.codes))


Arrays = Mapping[str, Integers | Text]


def integers(column: Integers | Text) -> Integers:
    return column.codes if isinstance(column, Text) else column


def taken(arrays: Arrays, rows: Integers) -> dict[str, Integers | Text]:
    """Some of the rows."""
    return {name: Text(it.names, it.codes[rows]) if isinstance(it, Text) else it[rows] for name, it in arrays.items()}


def joined(pieces: Sequence[Arrays]) -> dict[str, Integers | Text]:
    """The rows of all the pieces, which have the same columns."""
    whole: dict[str, Integers | Text] = {}
    for name in pieces[0]:
        columns = [it[name] for it in pieces]
        if texts := [it for it in columns if isinstance(it, Text)]:
            starts = np.cumsum([0, *(len(it.names) for it in texts)])
            codes = np.concatenate([it.codes + start for it, start in zip(texts, starts, strict=False)])
            whole[name] = Text([name for it in texts for name in it.names], codes)
        else:
            whole[name] = np.concatenate([integers(it) for it in columns])
    return whole


def one_key(columns: Sequence[Integers]) -> Integers:
    """One number for each row, which sorts as its columns do. None of them is negative."""
    key, bound = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        if (size := int(column.max()) + 1) == 1:
            continue
        if bound * size >= 2**63:
            key, bound = np.unique(key, return_inverse=True)[1], len(key)
        key *= size
        key += column
        bound *= size
    return key


def _planes(values: Integers, least: int, has_step: bool) -> tuple[int, bytes]:
    """The step and the bytes of a `Column`."""
    if not (span := int(values.max()) - least):
        return 1, b""
    above = (values.astype(np.int64, copy=False) - least if least else values).astype("<u4" if span < 2**32 else "<u8")
    # The first few rows nearly always show that there is no common step, and to try all is slow.
    step = int(np.gcd.reduce(above)) if has_step and np.gcd.reduce(above[:256]) != 1 else 1
    above = (above // step).astype(above.dtype) if step > 1 else above
    width = ((span // step).bit_length() + 7) // 8
    return step, above.view(np.uint8).reshape(len(values), -1)[:, :width].T.tobytes()


class Column(Model):
    """Each row is `least` + `step` × a number. `data` is base64 of zlib of the numbers' bytes, lowest bytes first.

    Bytes of one rank lie together because they compress better so. A column of one value has no data.
    """

    least: int = 0
    step: int = 1
    data: str = ""
    names: tuple[str, ...] | None = None  # of a column of text


class Columns(Model):
    """A table of `count` rows. `digest` is of its values, so it does not depend on the compressor."""

    count: int
    digest: str
    columns: dict[str, Column]

    @classmethod
    def of(cls, arrays: Arrays) -> Self:
        """Pack at least one row."""
        digest, columns, count = xxh3_128(), {}, 0
        for name, column in arrays.items():
            text = column.tidied() if isinstance(column, Text) else None
            values = integers(text or column)
            count, least = len(values), 0 if text else int(values.min())
            step, planes = _planes(values, least, has_step=not text)
            names = tuple(text.names) if text else None
            digest.update(repr((name, count, least, step, names)).encode() + planes)
            data = b64encode(zlib.compress(planes, 1)).decode() if planes else ""
            columns[name] = Column(least=least, step=step, data=data, names=names)
        return cls(count=count, digest=digest.hexdigest(), columns=columns)

    def arrays(self) -> dict[str, Integers | Text]:
        return {name: self.array(name) for name in self.columns}

    def array(self, name: str) -> Integers | Text:
        column = self.columns[name]
        planes = np.frombuffer(zlib.decompress(b64decode(column.data)) if column.data else b"", np.uint8)
        size = 8 if column.names is None else 4
        cells = np.zeros((self.count, size), np.uint8)
        for rank, plane in enumerate(planes.reshape(-1, self.count)):
            cells[:, rank] = plane
        values = cells.view(f"<i{size}").ravel()
        if column.names is not None:
            return Text(column.names, values)
        if column.step > 1:
            values *= column.step
        if column.least:
            values += column.least
        return values

    def names(self, column: str) -> tuple[str, ...]:
        """The distinct values of a column of text, sorted."""
        return self.columns[column].names or ()

    def lists(self) -> dict[str, list[Any]]:
        """Each column as Python values, for a small table."""
        return {
            name: [it.names[code] for code in it.codes.tolist()] if isinstance(it, Text) else it.tolist()
            for name, it in self.arrays().items()
        }
