"""What leaves the back office: the calendar, invoices, statements of account and the general ledger.

Each is made as bytes, from what the services recorded. None moves money or reads the clock.
"""
