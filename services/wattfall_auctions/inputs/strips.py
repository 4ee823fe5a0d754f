"""PCRRs and transfers: rows that each describe a strip of CRRs."""

from collections.abc import Iterator

from wattfall_auctions.inputs.awards import check_terms
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.crrs import PcrrAllocated, Strip, TransferRequested
from wattfall_tables.findings import quoted
from wattfall_tables.table import Reader, Row, Sheet


class Pcrrs(Reader):
    def add(self, sheet: Sheet) -> Iterator[PcrrAllocated]:
        for source, strip, rest in _strips(sheet):
            yield PcrrAllocated(source=source, strip=strip, **rest)


class Transfers(Reader):
    def add(self, sheet: Sheet) -> Iterator[TransferRequested]:
        for source, strip, rest in _strips(sheet):
            if rest["from"] == rest["to"]:
                sheet.refuse(source.row, "to", f"{quoted(rest['to'])} is also the giver; name the holder that receives")
            yield TransferRequested(
                source=source,
                transfer_id=rest["transfer_id"],
                day=rest["date"],
                giver=rest["from"],
                receiver=rest["to"],
                strip=strip,
            )


def _strips(sheet: Sheet) -> Iterator[tuple[Source, Strip, Row]]:
    check_terms(sheet, "first_month", "last_month")
    for source, row in sheet.records():
        row["power"] = row.pop("mw")
        yield source, Strip(**{name: row.pop(name) for name in Strip.model_fields}), row
