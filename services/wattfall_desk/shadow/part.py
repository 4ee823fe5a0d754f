"""Shadow settlement as a part of the desk: its tables and options."""

from wattfall_core.declaration import Report
from wattfall_desk.books import Books
from wattfall_desk.part import Answer, Option, Part
from wattfall_desk.shadow.credit import Liabilities
from wattfall_statements.service import Statements


async def shadow(
    books: Books,
    contact_name: str = "",
    contact_email: str = "",
    contact_phone: str = "",
    earlier: Liabilities | None = None,
) -> Answer:
    received = books.service(Statements).received
    if not (received.statements or received.invoices or received.figures):
        return Answer()
    from wattfall_desk.shadow.disputes import Contact  # polars and lxml are slow to import
    from wattfall_desk.shadow.shadowing import shadowed

    return await shadowed(books, received, Contact(contact_name, contact_email, contact_phone), earlier or {})


_WHERE = "participant_id document version file"
SHADOW = Part(
    "shadow",
    "ERCOT's statements, invoices and credit figures beside ours",
    shadow,
    {
        "shadow": Report(
            "What differs from our figures by more than rounding, largest first",
            "operating_day@ market charge_type interval# ending ercot$ ours$ difference$ tolerance$ cause dispute_by@ "
            f"state check {_WHERE} detail",
            notes="`difference` is ERCOT's less ours. A blank `interval` is the whole day. A `superseded` one is on a "
            "statement that a later version has replaced",
        ),
        "shadow-unchecked": Report(
            "What could not be checked, and what it needs", f"operating_day@ market subject amount$ needs why {_WHERE}"
        ),
        "shadow-lines": Report(
            "Each figure that was compared, for its whole day",
            f"operating_day@ market charge_type ercot$ ours$ difference$ tolerance$ cause check {_WHERE} detail",
        ),
        "shadow-disputes": Report(
            "A dispute for each charge type and day that differs",
            "draft operating_day@ market charge_type difference$ recoverable$ dispute_by@ rule participant_id document",
            notes="`recoverable` is zero where ERCOT billed too little",
        ),
        "shadow-drafts": Report("Each dispute as XML, in ERCOT's schema", "draft xml"),
    },
    {
        "contact_name": Option("Whom a draft dispute names as the firm's contact"),
        "contact_email": Option("That contact's e-mail address"),
        "contact_phone": Option("That contact's telephone number"),
    },
    needs="ERCOT's statements or invoices as XML, or its credit report",
)
