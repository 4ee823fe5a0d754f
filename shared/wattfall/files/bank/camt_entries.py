"""One camt entry, which may be a batch of payments."""

from collections.abc import Sequence

from wattfall.events.inputs.bank import BankEntryReported
from wattfall.events.inputs.base import Source
from wattfall.files import limits
from wattfall.files.bank.checks import check_total, reference, tidy
from wattfall.files.bank.codes import Meaning, bai_meaning, iso_meaning
from wattfall.files.bank.elements import amount_in, moment_in, needed, sign_of
from wattfall.files.findings import Refused
from wattfall.files.formats.xml import Element, text_at
from wattfall.money import Cents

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


def is_booked(entry: Element) -> bool:
    """A pending entry, or one that is only for information, is not money."""
    needed(entry, "Sts")
    return text_at(entry, "Sts/Cd", "Sts/Prtry", "Sts") == "BOOK"


def entries_in(entry: Element, name: str) -> list[BankEntryReported]:
    """A batch gives one for each payment, where their amounts are given."""
    total, details = amount_in(needed(entry, "Amt")) * sign_of(entry), entry.findall("NtryDtls/TxDtls")
    amounts = [_amount_of(it, sign_of(entry)) for it in details] if len(details) > 1 else [None]
    if None not in amounts:
        parts = [it or 0 for it in amounts]
        if sum(parts) == total or entry.find(".//Chrgs") is None:  # charges taken from a batch leave it one sum
            check_total("the entry's amount", total, sum(parts), entry.sourceline)
            return [_entry(entry, [it], part, total, name) for it, part in zip(details, parts, strict=True) if part]
    return [_entry(entry, details, total, 0, name)] if total else []


def _amount_of(detail: Element, sign: int) -> Cents | None:
    """In dollars. A payment from abroad also has an amount in its own currency."""
    paths = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
    found = [it for path in paths for it in detail.iterfind(path)]
    found.sort(key=lambda it: it.get("Ccy", "USD") != "USD")
    return amount_in(found[0]) * sign_of(detail, sign) if found else None


def _entry(entry: Element, details: Sequence[Element], amount: Cents, batch: Cents, name: str) -> BankEntryReported:
    detail = details[0] if len(details) == 1 else entry
    line = detail.sourceline if batch else entry.sourceline
    if (dated := entry.find("BookgDt")) is None and (dated := entry.find("ValDt")) is None:
        raise Refused("a booked entry has no BookgDt", line)
    (day, booked), (method, kind) = moment_in(dated), _meaning(entry, detail)
    if text_at(entry, "RvslInd") in ("true", "1") or detail.find("RtrInf") is not None:
        kind = "charge" if kind == "charge" else "return"
    role = "Dbtr" if (amount > 0) != (kind == "return") else "Cdtr"  # a return keeps the roles of what it returns
    texts = [it.text or "" for of in details for path in _TEXTS for it in of.iterfind(path)]
    texts += [text_at(entry, "NtryDtls/Btch/PmtInfId", "NtryDtls/Btch/MsgId"), text_at(entry, "AddtlNtryInf")]
    return BankEntryReported(
        source=Source(file=name, row=line),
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
        party_account=tidy(text_at(detail, f"RltdPties/{role}Acct/Id/Othr/Id", f"RltdPties/{role}Acct/Id/IBAN"), line),
        batch_total=batch,
    )


def _meaning(entry: Element, detail: Element) -> Meaning:
    """American banks often give a BAI code as their own."""
    for element in (detail, entry):
        paths = ("Cd", "Fmly/Cd", "Fmly/SubFmlyCd")
        meaning = iso_meaning({text_at(element, f"BkTxCd/Domn/{path}") for path in paths})
        own = text_at(element, "BkTxCd/Prtry/Cd")
        if meaning == ("other", "payment") and len(own) == 3 and own.isascii() and own.isdigit():
            meaning = bai_meaning(int(own))
        if meaning != ("other", "payment"):
            break
    return meaning
