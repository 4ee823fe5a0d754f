"""Bank files written inline with their totals right, and a market whose firms have bank accounts."""

from decimal import Decimal
from xml.sax.saxutils import escape

import pytest

from support import FIRMS, Market, wattfall
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import OperatorDescribed
from wattfall_core.problems import BadInput
from wattfall_payments.inputs.bank_files import BankFiles
from wattfall_tables.findings import Findings

SETTLEMENT = "5550001"
OPERATOR = f'[operator]\nname = "Market Operator"\nrouting_number = "111000025"\naccount_number = "{SETTLEMENT}"\n'
ACCOUNTS = {firm[0]: f"7000{number}0{number}0" for number, firm in enumerate(FIRMS, 1)}
# Invoiced on Monday 3 March 2025, due on the 6th and paid out on the 7th.
CYCLE = """
    INV-1001 dam 2025-03-03 A 600
    INV-1002 dam 2025-03-03 B 400
    INV-1003 dam 2025-03-03 C -700
    INV-1004 dam 2025-03-03 E -300
"""


class BankMarket(Market):
    """A firm's QSE and its CRR account holder share one account."""

    def __init__(self, home, settings=OPERATOR, invoices=CYCLE, **tables):
        super().__init__(home, settings, invoices=invoices, participants="", **tables)
        self.out = home / "out"
        self.register()

    def register(self, **accounts):
        lines = ["participant_id,name,role,counter_party,routing_number,account_number"]
        for firm in FIRMS:
            for key, role in ((firm[0], "qse"), (f"{firm[0]}C", "crrah")):
                account = (ACCOUNTS | accounts)[firm[0]]
                lines.append(f"{key},{firm.title()} Energy LLC,{role},{firm},{account and '021000021'},{account}")
        return self.put("participants.csv", "\n".join(lines))

    def put(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self

    def decide(self, time, action, subject, target="-"):
        return self.add_table(
            f"""decision_id time action subject target reason entered_by approved_by
            D{self._files} {time} {action} {subject} {target} checked desk-1 desk-2"""
        )

    def release(self, *flags):
        return wattfall("release", "--store", self.store, "--out", self.out, *flags)

    def received(self):
        """Each receipt that has not been taken back, as its payer and amount."""
        return sorted(self.lines("receipts", "participant_id amount", taken_back="0.00"))

    def instruction(self, payee):
        [row] = self.rows("instructions", participant_id=payee)
        return row


def cents(amount):
    return int(Decimal(str(amount)) * 100)


def line(amount, text="", reference="", sender="", code=None, time="", funds=""):
    """A BAI2 transaction, as its type code, amount and the rest. By default it is a wire."""
    text += f", DACT: {ACCOUNTS.get(sender, sender)}" if sender else ""
    funds = funds or (time and f"V,DAY,{time}")
    return code or (195 if amount > 0 else 495), abs(cents(amount)), funds, f"{reference},,{text}"


def bai2(day, *lines, opening=None, final=True, account=SETTLEMENT, created="2300", status=1):
    """With an opening balance, it has a closing one too."""
    stamp, figures = day[2:].replace("-", ""), {}
    if opening is not None:
        moved = sum(amount if code < 400 else -amount for code, amount, *_ in lines)
        figures = {"010": cents(opening), "015": cents(opening) + moved}
    total = sum(figures.values()) + sum(it[1] for it in lines)
    records = [
        f"01,BANK,OPERATOR,{stamp},{created},1,,,2/",
        f"02,OPERATOR,BANK,{status},{stamp},,USD,{2 if final else 3}/",
        f"03,{account},USD{''.join(f',{code},{amount},,' for code, amount in figures.items())}/",
        *(f"16,{code},{amount},{funds.replace('DAY', stamp)},{rest}/" for code, amount, funds, rest in lines),
        f"49,{total},{len(lines) + 2}/",
        f"98,{total},1,{len(lines) + 4}/",
        f"99,{total},1,{len(lines) + 6}/",
    ]
    return "\n".join(records) + "\n"


def _signed(amount, tag="Amt"):
    return (
        f'<{tag} Ccy="USD">{abs(Decimal(str(amount)))}</{tag}><CdtDbtInd>{"DBIT" if amount < 0 else "CRDT"}</CdtDbtInd>'
    )


def detail(text="", sender="", amount=None, name="", end_to_end="NOTPROVIDED", more=""):
    account = f"<DbtrAcct><Id><Othr><Id>{ACCOUNTS.get(sender, sender)}</Id></Othr></Id></DbtrAcct>" if sender else ""
    return (
        f"<TxDtls><Refs><EndToEndId>{end_to_end}</EndToEndId></Refs>{'' if amount is None else _signed(amount)}"
        f"<RltdPties><Dbtr><Pty><Nm>{escape(name)}</Nm></Pty></Dbtr>{account}</RltdPties>"
        f"<RmtInf><Ustrd>{escape(text)}</Ustrd></RmtInf>{more}</TxDtls>"
    )


def entry(booked, amount, *details, reference="", status="BOOK", code="RCDT DMCT", more=""):
    (family, sub_family), dated = code.split(), "DtTm" if "T" in booked else "Dt"
    return (
        f"<Ntry>{_signed(amount)}<Sts><Cd>{status}</Cd></Sts><BookgDt><{dated}>{booked}</{dated}></BookgDt>"
        f"<AcctSvcrRef>{reference}</AcctSvcrRef><BkTxCd><Domn><Cd>PMNT</Cd><Fmly><Cd>{family}</Cd>"
        f"<SubFmlyCd>{sub_family}</SubFmlyCd></Fmly></Domn></BkTxCd>{more}"
        f"<NtryDtls>{''.join(details)}</NtryDtls></Ntry>"
    )


def charge(amount, bearer="CRED"):
    return f"<Chrgs><Rcrd>{_signed(-amount)}<Br>{bearer}</Br></Rcrd></Chrgs>"


def camt(day, *entries, balances=None, message="M1", more="", created="23:00:00-06:00"):
    """With an opening and a closing balance it is a camt.053, and otherwise a camt.054. Entries start on line 5."""
    number, outer, inner = (53, "BkToCstmrStmt", "Stmt") if balances else (54, "BkToCstmrDbtCdtNtfctn", "Ntfctn")
    stated = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{_signed(amount)}<Dt><Dt>{day}</Dt></Dt></Bal>"
        for code, amount in zip(("OPBD", "CLBD"), balances or (), strict=False)
    )
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.0{number}.001.08"><{outer}>',
            f"<GrpHdr><MsgId>{message}</MsgId><CreDtTm>{day}T{created}</CreDtTm></GrpHdr>",
            f"<{inner}><Id>1</Id><Acct><Id><Othr><Id>{SETTLEMENT}</Id></Othr></Id></Acct>{stated}{more}",
            *entries,
            f"</{inner}></{outer}></Document>",
        ]
    )


def read(*files, name="bank.txt", **operator):
    """The inputs in these files. Raises BadInput."""
    findings = Findings()
    banks = BankFiles(findings, [OperatorDescribed(source=Source(file="market.toml"), **operator)])
    for data in files:
        assert banks.take(data.encode() if isinstance(data, str) else data, name)
    findings.raise_any()
    return banks.inputs()


def refused(action, *arguments, **options):
    """The one problem with which the call is refused."""
    with pytest.raises(BadInput) as raised:
        action(*arguments, **options)
    [problem] = raised.value.problems
    return problem
