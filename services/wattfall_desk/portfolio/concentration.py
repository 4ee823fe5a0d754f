"""How much of today's portfolio rests on one path, one settlement point or one month."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.declaration import Report
from wattfall_core.model import Point
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Later, Part
from wattfall_desk.portfolio.marks import Marks
from wattfall_desk.portfolio.positions import Position, ahead, mwh, percent, share
from wattfall_desk.portfolio.valuing import Marked, Total, Valuation
from wattfall_runtime.reports.listing import Row


async def concentration(books: Books) -> Answer:
    """Shares are of the MWh held, over all the firm's holders. The largest comes first."""
    if not (held := [it for it in ahead(books) if it.power > 0]):
        return Answer()
    valuation, whole = Valuation(held, Marks.of_books(books)), sum(it.energy for it in held)
    sources, sinks = Counter[Point](), Counter[Point]()
    for it in held:
        sources[it.product[1]] += it.energy
        sinks[it.product[2]] += it.energy
    points = sorted((sources + sinks).items(), key=lambda it: (-it[1], it[0]))
    paths, months = _ranked(valuation.grouped(lambda it: it.product[1:3])), _ranked(valuation.grouped(_month))
    tables = {
        "concentration-by-path": Later(lambda: _rows(("source", "sink"), paths, whole)),
        "concentration-by-point": [
            {
                "point": point,
                "share": share(energy, whole),
                "mwh": mwh(energy),
                "source_mwh": mwh(sources[point]),
                "sink_mwh": mwh(sinks[point]),
                "net_mwh": mwh(sinks[point] - sources[point]),
            }
            for point, energy in points
        ],
        "concentration-by-month": list(_rows(("month",), months, whole)),
    }
    (path, on_path), (point, at_point), ((month,), in_month) = paths[0], points[0], months[0]
    shares = [f"{percent(on_path.energy, whole)} on {' to '.join(path)}", f"{percent(at_point, whole)} at {point}"]
    shares += [f"{percent(in_month.energy, whole)} in {month}"] * (len(months) > 1)
    return Answer(tables, [f"The largest shares of the MWh: {', '.join(shares)}."])


def _month(position: Position) -> tuple[str, ...]:
    return (position.month,)


def _ranked(groups: list[tuple[tuple[str, ...], list[Marked]]]) -> list[tuple[tuple[str, ...], Total]]:
    return sorted(((key, Total.of(own)) for key, own in groups), key=lambda it: -it[1].energy)


def _rows(names: tuple[str, ...], ranked: list[tuple[tuple[str, ...], Total]], whole: int) -> Iterator[Row]:
    so_far = 0
    for key, total in ranked:
        so_far += total.energy
        shares = {"share": share(total.energy, whole), "running_share": share(so_far, whole)}
        yield dict(zip(names, key, strict=True)) | shares | total.cells()


_FIGURES = "share# running_share# mwh# cost$ value$ gain$ unpriced_mwh# floor_mwh#"
CONCENTRATION = Part(
    "concentration",
    "The paths, points and months on which most of the portfolio rests",
    concentration,
    {
        "concentration-by-path": Report("The MWh held by path, largest first", f"source sink {_FIGURES}"),
        "concentration-by-point": Report(
            "The MWh held by settlement point, largest first",
            "point share# mwh# source_mwh# sink_mwh# net_mwh#",
            notes="A CRR counts at both of its ends, so the shares sum to 2. `net_mwh` are sink less source",
        ),
        "concentration-by-month": Report("The MWh held by month, largest first", f"month {_FIGURES}"),
    },
    needs=CRR_FILES,
)
