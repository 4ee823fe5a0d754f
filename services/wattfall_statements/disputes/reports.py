"""The reports, alerts and refusals of disputes."""

from wattfall_core.declaration import Alert, Report

REPORTS = {
    "disputes": Report(
        "Each dispute, with its deadline, its status and what it awaits",
        "dispute_id participant_id counter_party filed market first_day@ last_day@ invoice_id charge_type amount$ "
        "recoverable$ granted$ corrected$ deadline@ status rejection outcome awaiting due@ ended@ steps request_by@",
        order="filed dispute_id",
        audience="own",
        notes="`deadline` is the last day to file. `due` is the last day for what it is `awaiting`. For a decision, "
        "that is the last day on which a grant reaches the RTM final statement. `steps` are those that fit it now, "
        "and `request_by` is the last day for `request_data`",
    ),
    "dispute-days": Report(
        "Each operating day of a dispute, or its invoice",
        "dispute_id participant_id counter_party operating_day@ against issued@ deadline@ amount$ recoverable$ "
        "granted$ corrected$ corrected_on",
        audience="own",
        notes="`against` is the statement or invoice that it is judged on, and blank where upstream settles the day",
    ),
    "dispute-history": Report(
        "Each step of each dispute, and those that were refused",
        "dispute_id participant_id counter_party time step taken_by status outcome awaiting due@ granted$ code note",
        audience="own",
        withheld="taken_by",
        notes="`code` says why a filing was rejected or a step refused",
    ),
}
ALERTS = {
    "dispute_waiting": Alert(
        "A dispute has not been started, or its participant has rejected the exceptions",
        "Take the step `open`, `request_data`, `deny` or `uphold`, or decide `grant_dispute`",
    ),
    "dispute_due": Alert(
        "A dispute that should be settled on the RTM final statement is undecided, and that is near or past",
        "Decide `grant_dispute`, or take the step `deny`",
    ),
    "dispute_uncorrected": Alert(
        "A dispute was granted, and upstream or mended data must correct it",
        "Have that done, and take the step `corrected` with the invoice that billed it",
    ),
    "dispute_step_refused": Alert(
        "A row of `disputes` or `dispute_steps` did not fit its dispute, and changed nothing",
        "Send the right row with a later time, and acknowledge",
    ),
}
REFUSALS = {
    # Each is a `rejection` in the disputes report
    "late": "The dispute was filed after its deadline",
    "before_true_up": "The dispute was filed in the business days before the RTM true-up, when none is taken",
    "incomplete": "The dispute lacks something that it must give",
    "several_months": "The dispute's operating days are not all of one calendar month",
    "no_statement": "The disputed day has had no statement yet",
    "unknown_invoice": "The participant has no such invoice to dispute",
    "has_statement": "The disputed invoice only nets statements, which are disputed instead",
    # Of a step
    "unknown_dispute": "No dispute of that id has been filed",
    "already_filed": "Only a rejected dispute can be filed again, and only by its participant",
    "wrong_step": "The dispute is not at a stage that takes this step",
    "request_too_late": "The time to ask for a dispute's data has passed",
    "date_past": "The date that was agreed for a dispute's data has passed",
    "not_corrected": "The books hold no later invoice or statement that could have corrected the dispute",
}
