"""The other party to a BAI2 transaction. The format has no field for it, so each bank labels it in the text."""

import re
from collections.abc import Sequence
from itertools import pairwise

from wattfall_core.bank_text import account_key

_LABEL = r"\b(?:{}) ?[:=] ?"
_NAME = r"([^,;:=\n]{1,140}?)(?= *(?:[,;\n]|$)| [\w/]+ ?[:=])"
_NUMBER = r"/?([A-Z]{0,2}[0-9][0-9A-Z-]{3,33})\b"


def _patterns(names: str, accounts: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    return re.compile(_LABEL.format(names) + _NAME, re.I), re.compile(_LABEL.format(accounts) + _NUMBER, re.I)


_SENDER = _patterns(
    "DBNM|BO1|B/O|ORG|ORIG|ORIGINATOR|ORIG CO NAME|FROM",
    "DACT|BO|(?:ORG|ORIG|ORIGINATOR|FROM) ?(?:ACCT|ACCOUNT|A/C)",
)
_RECEIVER = _patterns("CRNM|BNF|BEN|BENEFICIARY|TO", "CACT|(?:BNF|BEN|BENEFICIARY|TO) ?(?:ACCT|ACCOUNT|A/C)")


def party_in(lines: Sequence[str], is_credit: bool, own_account: str) -> tuple[str, str]:
    """Its name and account, each blank where no usual label gives it."""
    text = "\n".join(lines)
    name, account = (found[1] if (found := it.search(text)) else "" for it in (_SENDER if is_credit else _RECEIVER))
    return name, "" if account_key(account) == account_key(own_account) else account


def wrapped_accounts(lines: Sequence[str], is_credit: bool, own_account: str, read: str) -> tuple[str, ...]:
    """Its account if a line breaks off within the label or the number, where that is not the one already `read`.

    A bank that wraps at a fixed width does not mark where it cut a word, so only the known accounts can tell.
    """
    pattern = (_SENDER if is_credit else _RECEIVER)[1]
    # A label and a number are short, so they reach over one break at most.
    found = (
        it[1]
        for before, after in pairwise(lines)
        for it in pattern.finditer(before + after)
        if it.start() < len(before) < it.end()
    )
    known = (account_key(own_account), account_key(read))
    return tuple(dict.fromkeys(it for it in found if account_key(it) not in known))
