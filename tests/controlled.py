"""A market with the controls on, whose firms have bank accounts and owe no independent amount."""

from bank_support import CYCLE, OPERATOR, BankMarket
from journals import events_of
from wattfall_core.events.bank import InstructionsReleased

NO_DEPOSIT = "[parameters]\nindependent_amount_with_crrs = 0\nindependent_amount_without_crrs = 0\n"
ON = "[controls]\nenabled = true\n"


def controlled(home, controls=ON, invoices=CYCLE, **tables):
    return BankMarket(home, OPERATOR + controls + NO_DEPOSIT, invoices, **tables)


def secure(market, *rows):
    """Each is "security_id date counter_party form amount [expires]"."""
    return market.add_table("\n".join(["security_id date counter_party form amount expires", *rows]))


def released(market):
    """Make a release, and give each payee's account and dollars."""
    before = len(events_of(market, InstructionsReleased))
    done = market.release()
    assert done.returncode == 0, done.stderr
    assert market.audit().holds
    transfers = (it for release in events_of(market, InstructionsReleased)[before:] for it in release.transfers)
    return [(it.payee, it.to.account_number, it.amount / 100) for it in transfers]


def alerts(market, *kinds):
    return [it for it in market.alerts() if it.split()[0] in kinds]
