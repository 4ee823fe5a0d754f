"""The names of the ledger's accounts. Debit balances are positive.

Cash has an account for each cycle and each fund, so that no cycle can spend another's money unseen.
"""

UNAPPLIED_CASH = "cash:unapplied"
SUSPENSE_CASH = "cash:suspense"
SUSPENSE = "suspense"  # receipts that wait for a payer
BOUNCED_CASH = "cash:bounced"
FUNDING = "funding"  # invoiced to fund claims, and not yet delivered


def cash(holder: str) -> str:
    """The cash of a cycle, or of one of the operator's funds."""
    return f"cash:{holder}"


def receivable(participant: str) -> str:
    """What a participant has been invoiced and has not paid."""
    return f"receivable:{participant}"


def payable(participant: str) -> str:
    """What a participant's credit invoices owe it, until they are paid out or cut."""
    return f"payable:{participant}"


def claims(claimant: str) -> str:
    """What was cut from a payee's payouts, and is still owed to it."""
    return f"claims:{claimant}"


def rights(funder: str) -> str:
    """What a funder has borne for others' claims, and gets back if the debt is recovered."""
    return f"rights:{funder}"


def credit(counter_party: str) -> str:
    """A payer's money that no invoice has taken."""
    return f"credit:{counter_party}"


def bounced(payee: str) -> str:
    """A payout that the payee's bank sent back."""
    return f"bounced:{payee}"


def written_off(cycle_id: str) -> str:
    """Debt that was given up, while the claims behind it still stand."""
    return f"written_off:{cycle_id}"


def fund(name: str) -> str:
    """What a fund has been billed to receive, less what it has been billed to pay."""
    return f"fund:{name}"


def advance(fund_name: str) -> str:
    """The operator's own money, lent to a fund whose cash ran out."""
    return f"advance:{fund_name}"


def collateral(form: str) -> str:
    """All the security of one form that the operator holds. Its other side is `security`."""
    return f"collateral:{form}"


def security(counter_party: str, form: str) -> str:
    """The security of one form that is owed back to a counter-party."""
    return f"security:{counter_party}:{form}"


def escrow_held(form: str) -> str:
    """All the escrow of one form that the operator holds. Its other side is `escrow`."""
    return f"escrow_held:{form}"


def escrow(counter_party: str, charge: str, form: str) -> str:
    """A counter-party's escrow of one form for one securitization charge."""
    return f"escrow:{counter_party}:{charge}:{form}"


def invoiced_participant(account: str) -> str:
    """Whose unsettled invoices an account holds, in either direction. Blank for any other account."""
    kind, _, participant = account.partition(":")
    return participant if kind in ("receivable", "payable", "claims") else ""
