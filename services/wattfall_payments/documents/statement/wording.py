"""The shapes of the ledger's descriptions, and what a statement says in their place."""

import re

MEANS = {
    "receipt": "Paid by receipt",
    "credit": "Paid from credit",
    "scenario": "Paid on time",
    "netting": "Offset",
    "withheld": "Paid from a withheld payout",
    "write_off": "Written off",
    "cash": "Drawn from cash security",
    "letter_of_credit": "Drawn on a letter of credit",
    "surety_bond": "Drawn on a surety bond",
    "guarantee": "Drawn on a guarantee",
}
PAYOUTS = {
    "card_refund": "Refund from auction revenue",
    "balancing_refund": "Refund from the balancing account",
    "uplift": "Paid from default uplift",
    "recovery": "Paid from a recovery",
    "funder_repayment": "Repayment",
}
PAYMENT = re.compile(rf"(.+?)(?: and \d+ more)? (?:paid late|written off|[a-z]+): ({'|'.join(MEANS)})(?: (.+))?")
PAYOUT = re.compile(r"(.+) payout (\d+): (\w+)")
SECURITY = re.compile(r"security (posted|returned|expired|corrected): (.*)")
REVERSAL = re.compile(r"payments by receipt (.+) undone")
ENDINGS = {
    " matched": "Receipt, matched from suspense",
    " returned": "Receipt returned",
    " dismissed": "Receipt dismissed",
    " corrected": "Receipt corrected",
    " financed": "Financing",
    " write-off borne": "Written off",
    " write-off recovered": "Written-off debt paid after all",
    " paid back": "Paid back",
    " brought forward": "Brought forward",
    " bounced": "Payout bounced",
    " sent again": "Payout sent again",
}
