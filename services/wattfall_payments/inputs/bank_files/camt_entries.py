"""Reads one camt entry (`Ntry`), which may be a batch of payments and may be net of the bank's charges."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from itertools import chain, repeat
from typing import NamedTuple, Self

from wattfall_core.events.inputs.bank import BankEntryReported, EntryKind, Method
from wattfall_core.events.inputs.base import Source
from wattfall_core.money import CENT_PLACES, Cents, scaled
from wattfall_core.times import CENTRAL
from wattfall_payments.inputs.bank_files.codes import Meaning, bai_meaning, combined, iso_meaning, with_words
from wattfall_payments.inputs.bank_files.report import (
    Line,
    check_currency,
    check_size,
    check_total,
    check_year,
    float_days,
    is_foreign,
    reference,
    tidy,
)
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.formats.xml import Element, text_at

_TEXTS = (
    "RmtInf/Strd/RfrdDocInf/Nb",
    "RmtInf/Strd/CdtrRefInf/Ref",
    "RmtInf/Ustrd",
    "RmtInf/Strd/AddtlRmtInf",
    "RtrInf/Rsn/Cd",
    "RtrInf/AddtlInf",
    "Refs/InstrId",
    "AddtlTxInf",
)
_INSTRUMENTS = ("LclInstrm/Cd", "LclInstrm/Prtry", "PmtTpInf/LclInstrm/Cd", "PmtTpInf/LclInstrm/Prtry")
_BANKS_WORDS = ("BkTxCd/Prtry/Cd", *_INSTRUMENTS, "AddtlTxInf", "AddtlNtryInf")
_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
# Where a payment's own amount is net of charges, one of these may be what was sent.
_GROSS_AMOUNTS = ("AmtDtls/InstdAmt/Amt", "AmtDtls/TxAmt/Amt")


class Zones(NamedTuple):
    """The bank's time zone as the operator has set it, and as the header of a file shows it."""

    setting: tzinfo | None = None
    shown: tzinfo | None = None

    def with_header(self, created: Element) -> Self:
        """Take the zone that a header's time shows. UTC shows nothing, and Central's offset is Central with its DST."""
        _, written = _written(created)
        offset = written and written.utcoffset()
        is_telling = written and offset and offset != written.astimezone(CENTRAL).utcoffset()
        return self._replace(shown=written.tzinfo if written and is_telling else None)

    @property
    def of_times(self) -> tzinfo:
        """The zone of a time with no offset."""
        return self.setting or self.shown or CENTRAL

    def day_in(self, element: Element) -> date:
        """The day at the bank. Without the setting, an offset other than UTC's is taken as the bank's own."""
        day, written = _written(element)
        if not (written and written.tzinfo) or (written.utcoffset() and not self.setting):
            return day
        return written.astimezone(self.of_times).date()


def is_booked(entry: Element) -> bool:
    """Whether an entry is money. A pending or future one is not, nor is one that is only for information."""
    needed(entry, "Sts")
    return text_at(entry, "Sts/Cd", "Sts/Prtry", "Sts") == "BOOK"


class Booking:
    """An `Ntry` that the bank has booked."""

    def __init__(self, entry: Element, name: str, zones: Zones) -> None:
        self._entry, self._name, self._zones = entry, name, zones
        self._sign, self._details = sign_of(entry), entry.findall("NtryDtls/TxDtls")
        self._total = amount_in(needed(entry, "Amt")) * self._sign
        self._has_charges = entry.find(".//Chrgs") is not None
        counts = (text_at(it, ".") for it in entry.iterfind("NtryDtls/Btch/NbOfTxs"))
        self._lists_all = sum(int(it) for it in counts if re.fullmatch(r"[0-9]{1,15}", it)) <= len(self._details)

    def lines(self) -> list[Line]:
        """A line for each payment and one for the charges, where they add up to the entry.

        Otherwise one for the sum.
        """
        details, total, amounts = self._details, self._total, self._amounts(_AMOUNTS)
        is_batch, rest = len(amounts) > 1, total - sum(amounts)
        gross = self._before_charges(amounts)
        if is_batch and not rest:
            net = [self._line(it, amount) for it, amount in zip(details, amounts, strict=True) if amount]
            return self._with_charge(gross, [it.former or it.entry for it in net]) if gross and net else net
        if is_batch and self._lists_all and not self._has_charges:
            check_total("the entry's amount", total, sum(amounts), self._entry.sourceline)
        if not total:
            return []
        whole = self._part(details, total)
        if gross:
            return self._with_charge(gross, [whole])
        if len(details) == 1 and rest and not self._lists_all:  # the one payer that is named did not send it all
            return [Line(self._part([], total), whole)]
        return [Line(whole, _as_a_payment(whole, details[0]) if len(details) == 1 else None)]

    def _line(self, detail: Element, amount: Cents) -> Line:
        part = self._part([detail], amount, self._total)
        return Line(part, _as_a_payment(part, detail))

    def _before_charges(self, stated: list[Cents]) -> list[Cents]:
        """Each payment's gross amount, if those differ from the entry by exactly the operator's charges.

        Otherwise none.
        """
        if not self._has_charges:
            return []
        readings = stated, *(self._amounts((it, *_AMOUNTS)) for it in _GROSS_AMOUNTS)
        return next((it for it in readings if it and self._total - sum(it) in self._charges() - {0}), [])

    def _with_charge(self, amounts: list[Cents], formers: list[BankEntryReported]) -> list[Line]:
        """Lines for the payments in full, and for the charge.

        A lone payment's charge names its party, as its net would.
        """
        total = self._total
        parts = [self._part([it], amount, total) for it, amount in zip(self._details, amounts, strict=True) if amount]
        party = parts[0].party_account if len(parts) == 1 else ""
        terms = {"method": "other", "kind": "charge", "party_account": party}
        parts.append(self._part([], total - sum(amounts), total).model_copy(update=terms))
        return [Line(it, former) for it, former in zip(parts, chain(formers, repeat(formers[-1])), strict=False)]

    def _amounts(self, paths: Sequence[str]) -> list[Cents]:
        """Each payment's amount in dollars, or none if that is not known.

        A lone foreign one is what the others leave.
        """
        found = [[it for path in paths for it in detail.iterfind(path)] for detail in self._details]
        in_dollars = [next(filter(is_dollars, it), None) for it in found]
        is_plain = self._lists_all and not self._has_charges
        if not all(found) or in_dollars.count(None) > is_plain or (len(found) == 1 and is_plain):
            return []
        signs = [sign_of(it, self._sign) for it in self._details]
        amounts = [0 if it is None else amount_in(it) * sign for it, sign in zip(in_dollars, signs, strict=True)]
        if None in in_dollars:
            place, rest = in_dollars.index(None), self._total - sum(amounts)
            amounts[place] = rest if rest * signs[place] > 0 else 0
        return amounts

    def _charges(self) -> set[Cents]:
        """Each sum that the operator's charges may come to.

        Banks give them for the entry, for each payment, or for both.
        """
        of_entry, of_payments = sum(self._charged(self._entry)), sum(sum(self._charged(it)) for it in self._details)
        return {of_entry, of_payments, of_entry + of_payments}

    def _charged(self, element: Element) -> Iterator[Cents]:
        """An element's charges.

        Those billed apart are left out. So are those that a payer should have borne: it has then paid too little.
        """
        for charges in element.iterfind("Chrgs"):
            for record in charges.findall("Rcrd") or [charges]:
                amount = next((it for tag in ("Amt", "TtlChrgsAndTaxAmt") for it in record.iterfind(tag)), None)
                is_payers = self._sign > 0 and text_at(record, "Br") == "DEBT"
                is_apart = text_at(record, "ChrgInclInd") in ("false", "0")
                if amount is not None and is_dollars(amount) and not (is_payers or is_apart):
                    yield amount_in(amount) * sign_of(record, -1)

    def _part(self, details: Sequence[Element], amount: Cents, batch: Cents = 0) -> BankEntryReported:
        """A bank entry for `amount`, with what these details say of it.

        `batch` is the total, if it is one of several.
        """
        entry = self._entry
        detail = details[0] if len(details) == 1 else entry
        line = detail.sourceline if batch else entry.sourceline
        if (dated := entry.find("BookgDt")) is None and (dated := entry.find("ValDt")) is None:
            raise Refused("a booked entry has no BookgDt", line, code="missing_value")
        (day, booked), (method, kind) = moment_in(dated, self._zones.of_times), _meaning(entry, detail)
        role = "Dbtr" if (amount > 0) != (kind == "return") else "Cdtr"  # a return keeps the roles of what it returns
        texts = [it.text or "" for of in details for path in _TEXTS for it in of.iterfind(path)]
        texts += [text_at(entry, "NtryDtls/Btch/PmtInfId", "NtryDtls/Btch/MsgId"), text_at(entry, "AddtlNtryInf")]
        return BankEntryReported(
            source=Source(file=self._name, row=line),
            entry_id="",
            account="",
            day=day,
            booked=booked,
            amount=amount,
            method=method,
            kind=kind,
            text=tidy(" ".join(texts)[: limits.BANK_TEXT], line, limits.BANK_TEXT),
            bank_reference=reference(text_at(entry, "AcctSvcrRef") or text_at(detail, "Refs/AcctSvcrRef"), line),
            reference=reference(text_at(detail, "Refs/EndToEndId"), line),
            party_name=tidy(text_at(detail, f"RltdPties/{role}/Pty/Nm", f"RltdPties/{role}/Nm"), line),
            party_account=_account_of(role, detail),
            batch_total=batch,
            value_day=_value_day(entry, detail, self._zones.day_in(dated), self._zones) if amount > 0 else None,
            float_days=_float_days(entry, detail) if amount > 0 else 0,
        )


def _account_of(role: str, detail: Element) -> str:
    paths = f"RltdPties/{role}Acct/Id/Othr/Id", f"RltdPties/{role}Acct/Id/IBAN"
    return tidy(text_at(detail, *paths), detail.sourceline)


def _as_a_payment(entry: BankEntryReported, detail: Element) -> BankEntryReported | None:
    """A return as 0.1.0 may have read it. That knew fewer codes, and so made its id from the wrong party's account."""
    if entry.kind != "return" or entry.bank_reference:
        return None
    return entry.model_copy(update={"party_account": _account_of("Dbtr" if entry.amount > 0 else "Cdtr", detail)})


def _meaning(entry: Element, detail: Element) -> tuple[Method, EntryKind]:
    """An entry's method and kind. American banks often give a BAI code, or their own words, beside the ISO code."""
    elements, meanings = dict.fromkeys((detail, entry)), []
    for element in elements:
        codes = (text_at(element, f"BkTxCd/Domn/{path}") for path in ("Cd", "Fmly/Cd", "Fmly/SubFmlyCd"))
        meanings += [iso_meaning(*codes), bai_meaning(text_at(element, "BkTxCd/Prtry/Cd"))]
    if text_at(entry, "RvslInd") in ("true", "1") or detail.find("RtrInf") is not None:
        meanings.insert(0, Meaning(None, "charge" if combined(*meanings).kind == "charge" else "return"))
    return with_words(combined(*meanings), *(text_at(it, path) for it in elements for path in _BANKS_WORDS))


def _value_day(entry: Element, detail: Element, day: date, zones: Zones) -> date | None:
    """The last of an entry's value and availability dates, if that is after `day`."""
    dated = [*entry.iterfind("ValDt"), *(it for of in (entry, detail) for it in of.iterfind("Avlbty/Dt/ActlDt"))]
    later = (it for it in dated if text_at(it, "DtTm", "Dt", ".")[:10] > day.isoformat())
    return max((it for element in later if (it := zones.day_in(element)) > day), default=None)


def _float_days(entry: Element, detail: Element) -> int:
    days = 0
    for element in (it for of in (entry, detail) for it in of.iterfind("Avlbty/Dt/NbOfDays")):
        if not re.fullmatch(r"[-+]?[0-9]{1,15}", text := text_at(element, ".")):
            raise Refused(
                f"the days until it is available, {quoted(text)}, are not a number",
                element.sourceline,
                code="bad_value",
            )
        days = max(days, float_days(int(text)))
    return days


def needed(element: Element, path: str) -> Element:
    """The child at `path`. Raises Refused if there is none."""
    if (found := element.find(path)) is None:
        raise Refused(f"{element.tag!s} has no {path}", element.sourceline, code="missing_value")
    return found


def is_dollars(amount: Element) -> bool:
    return not is_foreign(amount.get("Ccy", ""))


def amount_in(element: Element) -> Cents:
    """An amount element's unsigned cents. Raises Refused unless it is in whole US cents."""
    line, text = element.sourceline, (element.text or "").strip()
    check_currency(element.get("Ccy", ""), line)
    try:
        if not re.fullmatch(r"\+?([0-9]{1,25}(\.[0-9]{0,20})?|\.[0-9]{1,20})", text):
            raise ValueError("is not an amount like 1234.50")
        amount = scaled(Decimal(text), CENT_PLACES)
    except ValueError as error:
        raise Refused(f"{quoted(text)} {error}", line, code="bad_value") from None
    check_size(amount, line)
    return amount


def sign_of(element: Element, default: int = 0) -> int:
    """1 for a credit and -1 for a debit."""
    side = text_at(element, "CdtDbtInd")
    if not (sign := {"CRDT": 1, "DBIT": -1, "": default}.get(side)):
        raise Refused(
            f"{element.tag!s} must have a CdtDbtInd of CRDT or DBIT, not {quoted(side)}",
            element.sourceline,
            code="bad_value",
        )
    return sign


def moment_in(element: Element, zone: tzinfo) -> tuple[date, datetime | None]:
    """The date as it is written, and the instant if there is a time. `zone` is that of a time with no offset."""
    day, written = _written(element)
    return day, written and written.replace(tzinfo=written.tzinfo or zone).astimezone(UTC)


def _written(element: Element) -> tuple[date, datetime | None]:
    text = text_at(element, "DtTm", "Dt", ".")
    with suppress(ValueError):
        day = date.fromisoformat(text[:10])
        check_year(day, element.sourceline)
        if text[10:11] != "T" or text[11:19] == "24:00:00":  # XML's name for the day's end
            return day, None
        written = datetime.fromisoformat(text)
        return day, written if written.hour or written.minute or written.second else None  # midnight stands for a date
    raise Refused(
        f"{quoted(text)} is not a date like 2026-01-31 or 2026-01-31T14:30:00-06:00",
        element.sourceline,
        code="bad_value",
    )
