"""What a bank's transaction codes, and its own words, say of an entry.

The tables hold each code of BAI2 and of ISO 20022 that names a wire, ACH, paper, a return, a charge or a transfer. Any
other code says too little. The bank's words then decide, and without them the entry is no wire.
"""

import re
from typing import NamedTuple

from wattfall_core.events.inputs.bank import EntryKind, Method


class Meaning(NamedTuple):
    """What one code says of how the money came, and of what kind of entry it is."""

    method: Method | None = None  # None where the code does not say, and "other" where it is neither wire nor ACH
    kind: EntryKind = "payment"


def _by_code(table: dict[Meaning, str]) -> dict[str, Meaning]:
    return {code: meaning for meaning, codes in table.items() for code in codes.split()}


_BAI = _by_code(
    {
        Meaning("wire"): "191 195 206 208 491 493 495 506 508 158 458",  # real-time payments, which are as final
        Meaning("ach"): "142 143 145 164 165 166 169 445 447 451 452 455 462 464 466 469"
        " 121 122 421 422",  # EDI payments, which travel by ACH
        # Lockboxes, cheques, drafts, cards, cash and collections.
        Meaning("other"): "115 116 118 135 136 147 155 156 172 173 174 175 176 184 186 187 218 221 222 237 281 286 295"
        " 301 302 342 345 353 362 363 366 367 368 376 379 381 382 383 384 386 387 388"
        " 415 435 472 474 475 476 484 485 487 489 518 522 543 581 595 597 662 663 666 696",
        Meaning("ach", "return"): "123 168 257 258 423 468 557 558",
        Meaning(None, "return"): "196 252 254 261 266 268 496 552 554 561 566 568",
        Meaning("other", "return"): "255 395 555 694 695",
        Meaning("other", "charge"): "198 224 242 346 354 355 359 398 498 524 564 567 654 659 661 698",
        # Loans, letters of credit, zero-balance accounts, sweeps and investments.
        Meaning(None, "transfer"): "171 201 212 213 263 274 275 276 277 278 347 351"
        " 481 501 512 513 563 574 575 577 578 651 656",
    }
)

# An ISO 20022 code has a domain, a family and a sub-family.
_TRANSFERS = ("RCDT", "ICDT")
_FAMILIES = _by_code(
    {
        Meaning("wire"): "RRCT IRCT",  # real-time
        Meaning("ach"): "RDDT IDDT",  # direct debits
        Meaning("other"): "RCHQ ICHQ LBOX CNTR DRFT CCRD MCRD",
        Meaning(None, "transfer"): "RCCN ICCN",
    }
)
_SUB_FAMILIES = _by_code(
    {
        Meaning("ach"): "ACDT ACON ACOR ADBT APAC ASET ATXN",
        Meaning("ach", "return"): "ARET AREV",
        Meaning(None, "return"): "RRTN RPCR RCDD PRDD UPDD PSTE",
        Meaning("other", "return"): "UPCQ XPCQ CQRV UPCT UDFT",
        Meaning("other", "charge"): "CHRG COMM COME COMI COMT FEES INTR TAXE",
    }
)
_WIRES = frozenset({"DMCT", "XBCT", "PRCT", "SDVA", "FICT", "BOOK"})  # sub-families of a credit transfer
_OWN_DOMAINS = frozenset({"CAMT", "LDAS", "TRAD"})  # cash management, loans and deposits, and letters of credit

_ENTRY_CLASSES = "CCD|CTX|PPD|IAT|WEB|TEL|CIE"  # of ACH
_LEAD = 3  # words. A bank starts a text with its own name for the entry, and the rest may be the payer's
_LABEL = re.compile(r"\S*\s?[:=].*", re.DOTALL)
_SAYS_WIRE = re.compile(r"\b(?:WIRES?|FEDWIRE|CHIPS|FEDNOW|RTP)\b")
_SAYS_PAPER = re.compile(r"\b(?:LOCKBOX|CHE(?:CK|QUE) (?:DEP|DEPOSIT|NO|[0-9]+))\b")
_BY_ACH = re.compile(r"\b(?:BY|VIA|THROUGH) ACH\b|\bACH (?:CREDIT|DEBIT)\b")
_SAYS_ACH = re.compile(
    rf"\b(?:ACH(?:CR|DR|CREDIT|DEBIT)?|NACHA|AUTOMATED CLEARING|CCD|CTX|PPD)\b|^(?:{_ENTRY_CLASSES})$"
)
_ACH_FIELDS = re.compile(rf"\bSEC(?: CODE)? ?[:=]? ?(?:{_ENTRY_CLASSES})\b|\b(?:ORIG CO NAME|CO ENTRY DESCR?) ?[:=]")
_SAYS_RETURN = re.compile(r"\b(?:RETURN|RETURNED|REVERSAL|CHARGEBACK|ACH (?:RTN|RET|REV))\b")


def bai_meaning(code: str) -> Meaning:
    """The meaning of a BAI2 type code."""
    return _BAI.get(code, Meaning())


def bai_sign(code: int) -> int:
    """1 for a credit, -1 for a debit, and 0 for a balance, a loan's detail or a message."""
    return 1 if 100 <= code < 400 or 920 <= code < 960 else -1 if 400 <= code < 700 or code >= 960 else 0


def iso_meaning(domain: str, family: str, sub_family: str) -> Meaning:
    """The meaning of an ISO 20022 bank transaction code."""
    if family in _TRANSFERS and sub_family in _WIRES:
        return Meaning("wire")
    of_domain = Meaning(None, "transfer" if domain in _OWN_DOMAINS else "payment")
    return combined(_SUB_FAMILIES.get(sub_family, Meaning()), _FAMILIES.get(family, Meaning()), of_domain)


def combined(*meanings: Meaning) -> Meaning:
    """What several codes of one entry say, the most exact first. It is a wire only if none says that it is not."""
    methods = [it.method for it in meanings if it.method]
    method = next((it for it in methods if it != "wire"), methods[0] if methods else None)
    return Meaning(method, next((it.kind for it in meanings if it.kind != "payment"), "payment"))


def with_words(coded: Meaning, *texts: str) -> tuple[Method, EntryKind]:
    """An entry's method and kind, from its codes and the texts in which the bank describes it."""
    texts = tuple(it.upper().replace("_", " ") for it in texts if it)
    unlabelled = [_LABEL.sub("", it[:200]) for it in texts]
    leads = [" ".join(it.split()[:_LEAD]) for it in unlabelled]
    method, kind = coded
    if method != "other" and (any(map(_SAYS_ACH.search, leads)) or any(map(_ACH_FIELDS.search, texts))):
        method = "ach"
    elif method != "ach" and any(map(_SAYS_PAPER.search, leads)):
        method = "other"
    elif any(map(_SAYS_WIRE.search, leads)):
        method = method or "wire"
    elif method == "wire":
        method = "ach" if any(map(_BY_ACH.search, unlabelled)) else "wire"
    elif not method and any(map(_SAYS_ACH.search, texts)):
        method = "ach"
    if kind == "payment" and coded.method != "wire" and any(map(_SAYS_RETURN.search, leads)):
        kind = "return"
    return method or "other", kind
