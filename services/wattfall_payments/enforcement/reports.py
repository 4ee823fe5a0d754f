"""The reports of enforcement and of what is overdue, and the codes that refuse its decisions."""

from wattfall_core.declaration import Report

BUCKETS = {"days_0_30": 30, "days_31_60": 60, "days_61_90": 90, "days_over_90": None}  # each with its last day

REPORTS: dict[str, Report] = {
    "ageing": Report(
        "Each invoice that is overdue, with its age",
        "counter_party participant_id invoice_id kind due_date@ days# bucket outstanding$",
        "counter_party due_date invoice_id",
        audience="own",
        notes="`days` are calendar days since `due_date`, which for a terminated firm is no later than the day on "
        "which the invoice was called in. `bucket` names its column in `ageing-by-firm`",
    ),
    "ageing-by-firm": Report(
        "What each counter-party has overdue, by age",
        f"counter_party invoices# oldest@ {' '.join(f'{it}$' for it in BUCKETS)} overdue$",
        audience="own",
    ),
    "standing": Report(
        "Each counter-party that has been in breach or under enforcement, or has ended, and how it stands now",
        "counter_party standing since@ level# forms level_until@ hold held$ ended@ exit",
        audience="own",
        notes="`standing` is `good`, `breach`, `default`, `terminated`, `left` or `closed_out`. `level_until` is the "
        "first day on which the level can be lifted. `hold` is the decision that holds its payouts, and `held` what "
        "it keeps. `exit` is `revoked` or `voluntary`",
    ),
    "breaches": Report(
        "Each written notice of a Payment Breach, and what became of it",
        "breach_id counter_party date@ noticed cure_by amount$ unpaid state defaulted default_id closed",
        "noticed breach_id",
        audience="own",
        notes="`unpaid` names the invoices or calls. `state` is `open`, `cured`, `defaulted`, `excused` or "
        "`reinstated`. `wattfall notice` prints a `breach_id` or a `default_id`",
    ),
    "final-statements": Report(
        "Each close-out: what paid the firm's debts, what went back to it, and what it still owes",
        "statement_id counter_party date@ exit debts$ credit$ security$ credit_applied$ security_applied$ paid_back$"
        " released$ kept$ debt_left$ written_off$ claims$ decision_id",
        "date counter_party",
        audience="own",
        notes="`debts`, `credit` and `security` are from before the close-out. `paid_back` is cash, `released` is "
        "other security, and `kept` stays against debt. `claims` are its claims and rights, which stand",
    ),
}

REFUSALS = {
    "no_enforcement": "The rulebook does not set the parameter `enforcement`",
    "already_held": "The counter-party's payouts are held already",
    "not_held": "The counter-party's payouts are not held",
    "payouts_held": "Nothing is given back to a counter-party whose payouts are held",
    "level_lower": "The counter-party is at a higher enforcement level, which must be lifted first",
    "no_level": "The counter-party is at no enforcement level",
    "level_too_recent": "The enforcement level has not lasted for its least duration",
    "nothing_to_notice": "The counter-party has no missed call without a notice, or is in default or terminated",
    "no_late_payment": "The counter-party has no breach, and no Late Payment that counts, of the day to be excused",
    "not_in_default": "The counter-party to be reinstated is not in default",
    "debt_written_off": "The counter-party to be reinstated has not paid debt that was written off",
    "no_grounds": "Only a counter-party in default, or with a fourth Late Payment, can be terminated",
    "in_breach": "A counter-party in breach or default cannot leave by its own wish",
    "already_ended": "The counter-party has left, was terminated or is closed out",
    "not_ended": "Only a counter-party that has left or was terminated can be closed out",
    "crrs_held": "The counter-party to be closed out still holds CRRs",
    "invoices_open": "The counter-party to be closed out has invoices that have not reached their cut-off",
    "more_may_fall_due": "`close_out_days` have not passed, or unbilled amounts or uplift are estimated for the firm",
}
