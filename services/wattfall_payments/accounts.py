"""The ledger's chart of accounts. Debit balances are positive.

Cash is kept in pots, one for each cycle and fund, so that no cycle can spend another's money unseen.
"""

UNAPPLIED_CASH = "cash:unapplied"
SUSPENSE_CASH = "cash:suspense"
SUSPENSE = "suspense"  # receipts that wait for a payer
BOUNCED_CASH = "cash:bounced"
FUNDING = "funding"  # invoiced to fund claims, and not yet delivered


def cash(holder: str) -> str:
    """The pot of a cycle, or of one of the operator's funds."""
    return f"cash:{holder}"


def receivable(participant: str) -> str:
    return f"receivable:{participant}"


def payable(participant: str) -> str:
    return f"payable:{participant}"


def claims(claimant: str) -> str:
    return f"claims:{claimant}"


def rights(funder: str) -> str:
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
    return f"collateral:{form}"


def security(counter_party: str, form: str) -> str:
    return f"security:{counter_party}:{form}"
