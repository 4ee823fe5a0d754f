"""The reports, alerts and refusals of intake: the market itself, and inputs that wait."""

from wattfall_core.declaration import Alert, Report

REPORTS: dict[str, Report] = {
    "waiting": Report(
        "Inputs that wait for their time, for the rest of their cycle, or for something that they name",
        "effective input key source waits_for amount$",
        "effective",
        added="waits_for amount",
    ),
    "participants": Report(
        "The participants, each with its role and its counter-party",
        "participant_id name role counter_party",
        audience="own",
    ),
    "operator": Report(
        "The market's operator, and the bank account to which invoices are paid",
        "name bank_name routing_number account_number",
        audience="public",
    ),
    "parameters": Report(
        "Each parameter's value, with a row for each change",
        "rulebook parameter since@ value section about",
        audience="public",
    ),
    "published-dates": Report(
        "The lines of a published calendar, which override computed dates",
        "kind period invoice_date@ due_date@ payout_date@",
        "invoice_date kind",
        audience="public",
    ),
}

ALERTS = {
    "row_repeated": Alert(
        "A row with no id may have counted twice, or a further posting may have been taken for a repeat. The text "
        "says which",
        "If it counted twice, `correct` the security to 0, or agree the plan again. If it is a further posting, send "
        "it with a `security_id`. Acknowledge",
    ),
    "field_ignored": Alert(
        "Records on a topic have a field that their table does not. The subject is the table and the field",
        "Have upstream rename or drop the field. If it mattered, check the rows that were taken without it. "
        "Acknowledge",
    ),
    "cycle_incomplete": Alert(
        "Invoices that upstream sends in pieces do not come to their control count and total",
        "Have upstream send the rest. `wattfall report waiting` lists what has come",
    ),
    "id_reused": Alert(
        "A record on Kafka gave a known id with other content. The first stands, and the record is a dead letter. A "
        "run or an HTTP caller is told at once instead",
        "If the first was wrong, `correct` it. Drop the dead letter, and acknowledge",
    ),
    "decision_refused": Alert(
        "An approved decision could not be carried out. The text says why",
        "Enter a new decision. Acknowledge",
    ),
}

REFUSALS = {
    "rejected": "The second person rejected the decision",
    "withdrawn": "Its author withdrew the decision while it waited",
    "not_waiting": "The subject of a `withdraw` names no input that is waiting or held, and no held job",
    "ambiguous_subject": "Waiting inputs of several kinds have the id that a `withdraw` names. Put the kind before it",
    "nothing_failed": "The subject of a `retry` names no input, job or service that has failed",
    "cover_check_withdrawn": "A return of security waited for its check of cover, which failed and was withdrawn",
}
