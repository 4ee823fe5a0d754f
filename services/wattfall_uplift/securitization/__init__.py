"""The two securitization charges, which repay bonds, and the escrows that back them (Protocols 26 and 27).

- `records.py` keeps the notices of their amounts, and each QSE's daily load.
- `charges.py` shares and invoices both, and reallocates the uplift charge. Start there.
- `requirements.py` says what each firm must hold in escrow. Payments holds it, calls for it and draws on it.
- `status.py` feeds the reports.
"""
