"""The tables behind a firm's Total Potential Exposure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.money import plain
from wattfall_credit.events import (
    RATIO_PLACES,
    CreditProfiled,
    EnergyMarket,
    FactorsPublished,
    Figure,
    FigureStated,
    FirmInvoiceListed,
    InvoicePart,
    LiabilityEstimated,
    Represents,
    StatementIssued,
    StatementRun,
    VolumeItem,
    VolumePriced,
)
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT, ENERGY, PRICE, Number, Whole
from wattfall_tables.table import Column, Reader, Row, Sheet, Table, as_rows, each_row, optional
from wattfall_tables.words import one_of, serial

RATIO = Number(RATIO_PLACES, 1_000, "times", least=0)
_MARKET = Column("market", one_of(get_args(EnergyMarket)))
_NEVER_NEGATIVE = ("pul", "crr_trades", "acl_locked")


def _filled(row: Row) -> Row:
    return {name: value for name, value in row.items() if value != ""}


def _profile(sheet: Sheet, source: Source, row: Row) -> Input:
    for column in ("nucadj", "rtefl", "rtefg"):
        if row[column] > 10**RATIO_PLACES:
            sheet.refuse(source.row, column, "is a share, from 0 to 1; write 20% as 0.2", "out_of_range")
    row["daily_load"], row["daily_generation"] = row.pop("del"), row.pop("deg")
    return CreditProfiled(source=source, **_filled(row))


def _statement(sheet: Sheet, source: Source, row: Row) -> Input:
    statement = StatementIssued(source=source, **row)
    if statement.market == "dam" and statement.run != "initial":
        sheet.refuse(source.row, "run", f"'{statement.run}' is only for the RTM; a DAM statement is initial")
    if statement.issued < statement.operating_day:
        sheet.refuse(source.row, "issued", f"'{statement.issued}' is before its operating day")
    return statement


def _stated(sheet: Sheet, source: Source, row: Row) -> Input:
    it = FigureStated(source=source, day=row.pop("date"), **row)
    if it.figure == "enforcement_level" and it.stated not in (0, 100, 200, 300):
        sheet.refuse(source.row, "stated", f"'{plain(it.stated)}' is no level; write 0, 1, 2 or 3", "out_of_range")
    if it.figure in _NEVER_NEGATIVE and it.stated < 0:
        sheet.refuse(
            source.row, "stated", f"'{plain(it.stated)}' is negative, and {it.figure} never is", "out_of_range"
        )
    return it


class _Invoices(Reader):
    """Rows of one file that share an invoice number are its parts."""

    def add(self, sheet: Sheet) -> Iterator[Input]:
        invoices: dict[str, FirmInvoiceListed] = {}
        for source, row in sheet.records():
            part = InvoicePart(billed=row.pop("billed"), paid=row.pop("paid") or None)
            first = invoices.get(row["invoice_number"]) or FirmInvoiceListed(source=source, parts=(), **row)
            if part.paid and part.paid < row["issued"]:
                sheet.refuse(source.row, "paid", f"'{part.paid}' is before the invoice was issued")
            for column in (it for it in ("participant_id", "issued") if row[it] != getattr(first, it)):
                sheet.refuse(source.row, column, f"differs from row {first.source.row}, which has the same invoice")
            if any(it.paid == part.paid for it in first.parts):
                cause = "an earlier row has this invoice with the same day of payment; keep one, with their sum"
                sheet.refuse(source.row, "invoice_number", cause, "repeated")
            parts = sorted((*first.parts, part), key=lambda it: (it.paid is None, it.paid))
            invoices[first.key] = first.model_copy(update={"parts": tuple(parts)})
        yield from invoices.values()


PROFILES = Table(
    "credit_profiles",
    (
        Column("counter_party"),
        Column("represents", one_of(get_args(Represents))),
        Column("commenced", dates.day),
        optional("esi_ids", Whole(0, 10**9), 0),
        optional("nucadj", RATIO, 0),
        optional("del", ENERGY),
        optional("rtefl", RATIO, 0),
        optional("deg", ENERGY),
        optional("rtefg", RATIO, 0),
    ),
    each_row(_profile),
    makes=CreditProfiled,
    notes="Puts a firm under the full formula of exposure, where the rulebook has it. `del` and `deg` are daily MWh "
    "of load and generation. `nucadj`, `rtefl` and `rtefg` are shares from 0 to 1. Can be corrected",
)
STATEMENTS = Table(
    "statements",
    (
        Column("operating_day", dates.day),
        Column("participant_id"),
        _MARKET,
        Column("run", one_of(get_args(StatementRun))),
        Column("issued", dates.day),
        Column("amount", AMOUNT),
    ),
    each_row(_statement),
    makes=StatementIssued,
    notes="Totals of settlement statements, for exposure only. A final or true-up amount is the change that it bills. "
    "A row wins over a statement that Wattfall issued. Can be corrected",
)
ESTIMATES = Table(
    "estimates",
    (Column("operating_day", dates.day), Column("participant_id"), _MARKET, Column("estimate", AMOUNT)),
    as_rows(LiabilityEstimated),
    notes="What a day will come to, until it has a statement. Can be corrected",
)
FIRM_INVOICES = Table(
    "firm_invoices",
    (
        Column("invoice_number", serial),
        Column("participant_id"),
        Column("issued", dates.day),
        Column("billed", AMOUNT),
        optional("paid", dates.day),
    ),
    _Invoices,
    makes=FirmInvoiceListed,
    notes="Invoices that are collected elsewhere, for exposure only. One that is partly paid has a row for each part, "
    "and these come together. Can be corrected",
)
PRICED_VOLUMES = Table(
    "priced_volumes",
    (
        Column("operating_day", dates.day),
        Column("counter_party"),
        Column("item", one_of(get_args(VolumeItem))),
        Column("mwh", replace(ENERGY, least=None)),
        Column("price", PRICE),
        optional("location"),
    ),
    as_rows(VolumePriced, energy="mwh"),
    notes="The volumes of Minimum Current Exposure. A row may sum a day at its weighted price, and `location` only "
    "tells rows apart. Can be corrected",
)
FACTORS = Table(
    "factors",
    (
        Column("date", dates.day),
        Column("rfaf", RATIO, blank=""),
        Column("dfaf", RATIO, blank=""),
        optional("rtaep", PRICE),
        optional("m1a", Whole(1, 366)),
    ),
    each_row(lambda _, source, row: FactorsPublished(source=source, day=row.pop("date"), **_filled(row))),
    makes=FactorsPublished,
    notes="The latest value on or before a day stands, and `rfaf` and `dfaf` start at 1. `m1a` replaces the computed "
    "one on its own date only. Can be corrected",
)
STATED_FIGURES = Table(
    "stated_figures",
    (
        Column("date", dates.day),
        Column("counter_party"),
        Column("figure", one_of(get_args(Figure))),
        Column("stated", AMOUNT),
    ),
    each_row(_stated),
    makes=FigureStated,
    notes="The latest on or before a day stands. Without one, FCE, PUL, the lock and the enforcement level come from "
    "the books, and the others are zero. Can be corrected",
)
TABLES = (PROFILES, FACTORS, STATEMENTS, ESTIMATES, FIRM_INVOICES, PRICED_VOLUMES, STATED_FIGURES)
