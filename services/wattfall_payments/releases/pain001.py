"""A release as an ISO 20022 customer credit transfer initiation, pain.001.001.09. Each transfer is a wire."""

from anyascii import anyascii
from lxml import etree
from lxml.builder import ElementMaker

from wattfall_core.events.bank import Account, InstructionsReleased, Transfer
from wattfall_core.money import plain
from wattfall_core.times import local
from wattfall_payments.bank.instructions import country_code

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
_LONGEST = 140  # characters of a name or a line of remittance
_ADDRESS = (("StrtNm", "street", 70), ("PstCd", "postal_code", 16), ("TwnNm", "city", 35), ("CtrySubDvsn", "state", 35))


def pain001(release: InstructionsReleased) -> bytes:
    """The payment file. The same release always gives the same bytes."""
    count, total = str(len(release.transfers)), plain(sum(it.amount for it in release.transfers))
    operator = release.paid_from
    header = E.GrpHdr(
        E.MsgId(release.message_id),
        E.CreDtTm(local(release.released)),
        E.NbOfTxs(count),
        E.CtrlSum(total),
        E.InitgPty(_name(operator)),
    )
    payments = E.PmtInf(
        E.PmtInfId(release.message_id),
        E.PmtMtd("TRF"),
        E.BtchBookg("false"),  # so that the bank reports each debit with its own id
        E.NbOfTxs(count),
        E.CtrlSum(total),
        E.PmtTpInf(E.SvcLvl(E.Cd("URGP"))),
        E.ReqdExctnDt(E.Dt(release.execution_date.isoformat())),
        E.Dbtr(_name(operator), *_address(operator)),
        E.DbtrAcct(_number(operator), E.Ccy("USD")),
        E.DbtrAgt(_bank(operator)),
        E.ChrgBr("DEBT"),
        *map(_transfer, release.transfers),
    )
    document = E.Document(E.CstmrCdtTrfInitn(header, payments))
    return etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _transfer(it: Transfer) -> etree._Element:
    return E.CdtTrfTxInf(
        E.PmtId(E.InstrId(it.instruction_id), E.EndToEndId(it.instruction_id)),
        E.Amt(E.InstdAmt(plain(it.amount), Ccy="USD")),
        E.CdtrAgt(_bank(it.to)),
        E.Cdtr(_name(it.to), *_address(it.to)),
        E.CdtrAcct(_number(it.to)),
        E.RmtInf(E.Ustrd(_line(f"{it.instruction_id} payout of {it.day} to {it.payee}"))),
    )


def _name(account: Account) -> etree._Element:
    return E.Nm(_line(account.name) or "NOTPROVIDED")


def _address(account: Account) -> list[etree._Element]:
    """The structured address, with as much as is known. There is none if nothing is."""
    parts = {tag: _line(account.address.get(name, ""), longest) for tag, name, longest in _ADDRESS}
    parts["Ctry"] = country_code(account.address.get("country", ""))
    given = [E(tag, text) for tag, text in parts.items() if text]
    return [E.PstlAdr(*given)] if given else []


def _number(account: Account) -> etree._Element:
    return E.Id(E.Othr(E.Id(account.account_number)))


def _bank(account: Account) -> etree._Element:
    return E.FinInstnId(E.ClrSysMmbId(E.ClrSysId(E.Cd("USABA")), E.MmbId(account.routing_number)))


def _line(text: str, longest: int = _LONGEST) -> str:
    """Text as a wire in the United States can carry it: printable ASCII, cut to length."""
    return "".join(it if it.isprintable() else " " for it in anyascii(text)).strip()[:longest]
