"""Every report: its columns, and the order of its rows."""

from typing import NamedTuple


class Report(NamedTuple):
    """A column that ends in $ is an amount, in # another number, and in @ a date."""

    about: str
    spec: str
    order: str = ""  # the documents' own order, if blank

    @property
    def columns(self) -> list[str]:
        return [column.rstrip("$#@") for column in self.spec.split()]

    def marked(self, marks: str) -> set[str]:
        return {column[:-1] for column in self.spec.split() if column[-1] in marks}


# Who explains figures, in the order of their parts: why it was invoiced, then how it was paid.
EXPLAINERS = ("auctions", "balancing", "uplift", "payments", "receipts", "credit", "fce")

_CLAIMS = "claim_id kind invoice_date@ participant_id cut$ outstanding$"

REPORTS = {
    "invoices": Report(
        "Every invoice; positive is owed to the operator",
        "invoice_id kind period invoice_date@ due_date@ payout_date@ participant_id amount$ outstanding$",
        "invoice_date kind period participant_id",
    ),
    "payouts": Report(
        "Money paid out, and the part withheld against debts",
        "payout_id date@ participant_id source amount$ withheld$ cycle_id",
        "date source participant_id",
    ),
    "debts": Report(
        "Invoices that were unpaid at their due time, and what has paid them since",
        "invoice_id kind due_date@ participant_id unpaid_at_due$ paid_late$ drawn$ offset$ recovered$ outstanding$",
        "due_date participant_id",
    ),
    "claims": Report("What payees were cut, and are still owed", _CLAIMS, "invoice_date kind participant_id"),
    "rights": Report(
        "What funders bore for others' claims, and may still get back",
        "right_id date@ source cycle_id participant_id borne$ outstanding$",
        "date cycle_id participant_id",
    ),
    "uncollected": Report("Unpaid auction invoices, as the operator's funds and advance bear them", _CLAIMS),
    "exposure": Report(
        "Each counter-party's FCE and credit position",
        "counter_party fceobl$ fceopt$ die$ fce$ security$ past_due$ exposure$ status"
        " independent_amount$ unpaid$ uplift$ unpriced_points history_only_from@ prices_only_to@",
    ),
    "exposure-by-month": Report(
        "FCEOBL and FCEOPT by operating month",
        "counter_party month obligation_mwh# pwa# pwa_day@ pwacp# fceobl$ option_mwh# fceopt$",
    ),
    "forecast": Report(
        "Coming payments on claims, and who bears them",
        "date@ participant_id source side amount$",
        "date source side participant_id",
    ),
    "forecast-totals": Report("All coming payments on claims by source, and the last day", "source amount$ end_date@"),
    "positions": Report("CRRs held", "month participant_id hedge source sink block mw# oversold_mw#"),
    "invoice-lines": Report(
        "The awards on each auction invoice",
        "invoice_id month participant_id crr_id hedge source sink block mw# hours# price# amount$ option_charge$",
    ),
    "cycles": Report(
        "Invoices that are paid together, summed",
        "cycle_id kind period invoice_date@ due_date@ payout_date@ state debits$ credits$ kept$ funds$ short$",
        "invoice_date kind period",
    ),
    "receipts": Report(
        "Money received, and how much of it paid invoices at once",
        "receipt_id time participant_id invoice_id method amount$ applied$ state",
        "time",
    ),
    "security": Report("Security by form", "counter_party form posted$ drawn$ held$"),
    "congestion": Report("Each settled hour of congestion rent", "hour_start month rent$ charges$ credits$ excess$"),
    "monthly-close": Report(
        "Each month's auction revenue and balancing account, and what they refunded",
        "month revenue$ card_refund$ account$ to_holders$ balancing_refund$",
    ),
    "ledger": Report("Every posting", "transaction# time description account debit$ credit$"),
    "trial-balance": Report("Each account's balance", "account debit$ credit$"),
    "notices": Report(
        "Short-pays and repayments, as all participants may see them",
        "time notice cycle_id invoice_id participant_id amount$ cycle_total$",
    ),
    "alerts": Report("Matters that need a person", "raised state service kind subject text cleared"),
    "waiting": Report(
        "Inputs from upstream that wait for their time or for the rest of their cycle",
        "effective input key source",
        "effective",
    ),
    "participants": Report("Who is in the market", "participant_id name role counter_party"),
    "parameters": Report("The rules' numbers in this market", "rulebook parameter since@ value section about"),
    "progress": Report("How far each service's reports reach", "service turn# step# market_time"),
}
