"""Reads typed rows and sends a wire, with the package that openapi-python-client generates from /openapi.json.

Usage: python generated_client.py URL TOKEN, where the token is an operator's.
"""

import sys
from datetime import date
from decimal import Decimal

from wattfall_client import AuthenticatedClient
from wattfall_client.api.inputs import input_fate
from wattfall_client.api.typed_inputs import send_receipts_rows
from wattfall_client.api.typed_reports import read_invoices_report
from wattfall_client.models import InputFateTable, ProblemDetails, ReceiptsInputRow

client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2])

page = read_invoices_report.sync(client=client, where=["outstanding>0"], sort="-outstanding", limit=1)
if isinstance(page, ProblemDetails):
    sys.exit(page.detail)
[unpaid] = page.rows
assert isinstance(unpaid.due_date, date)
print(f"{unpaid.participant_id} owes ${Decimal(unpaid.outstanding):,}, due on {unpaid.due_date:%A %d %B}")

wire = ReceiptsInputRow(
    receipt_id="WIRE-8", time="2025-03-03T09:00", participant_id=unpaid.participant_id, amount=unpaid.outstanding
)
outcome = send_receipts_rows.sync(client=client, body=[wire], idempotency_key="wire-8")
if isinstance(outcome, ProblemDetails):
    sys.exit(outcome.detail)
fate = input_fate.sync(InputFateTable.RECEIPTS, "WIRE-8", client=client)
print(f"{fate.key} is {fate.state} for {fate.waits_for}, {fate.effective}")
