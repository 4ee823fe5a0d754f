"""A small service from outside Wattfall. It gives each firm's complaint a day by which it must be answered."""

from wattfall_core.declaration import Declaration, Report

DECLARATION = Declaration(
    name="complaints",
    about="Gives each complaint a day by which it must be answered",
    service="complaints.service:Complaints",
    inputs="complaints.inputs:INPUTS",
    events="complaints.events",
    publishes="ComplaintAcknowledged",
    reports={
        "complaints": Report(
            "Complaints, and when each must be answered",
            "complaint_id participant_id amount$ answer_by@",
            audience="own",
        )
    },
)
