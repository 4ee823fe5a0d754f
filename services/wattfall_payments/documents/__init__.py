"""The documents that leave the back office: invoices, statements, notices and the general ledger.

Each is made from what payments recorded. None moves money or reads the clock, so the same books give the same bytes.

- `invoice.py` loads an invoice as it was issued, and `invoice_pdf.py` and `invoice_xml.py` write it.
- `statement.py` draws up a statement and writes it as rows, and `statement_pdf.py` prints it.
- `notice.py` prints the notices of call, breach and default, and the final statement of a close-out.
- `general_ledger.py` exports the ledger to an accounting system.
- `transactions.py` reads the ledger for those two, and `pdf.py` lays out pages.
"""
