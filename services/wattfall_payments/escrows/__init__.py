"""The escrows of the two securitization charges, which are held apart from all other security (Protocols 26 and 27).

Uplift says what each firm must hold. `book.py` keeps that with what is held and called for, and `rules.py` books
postings, returns and expiries and makes the calls. Draws for invoices are in `collection`, and reports in `status`.
"""
