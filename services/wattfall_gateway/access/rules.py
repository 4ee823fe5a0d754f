"""What each route needs of its caller. A route that is not here cannot be built."""

from typing import Literal, NamedTuple

from wattfall_gateway.access.principals import Right

API = "/api/v1"


class Rule(NamedTuple):
    needs: Right | Literal["nothing", "a token"]
    takes_files: bool = False  # whether its body may be as large as the settings allow
    is_record: bool = False  # whether it is also held to the size of a record on a topic


RULES: dict[str, Rule] = {
    "POST /session": Rule("nothing"),
    "DELETE /session": Rule("nothing"),
    "GET /me": Rule("a token"),
    "GET /market": Rule("see"),
    "GET /reports": Rule("see"),
    "GET /reports/{name}": Rule("see"),
    "GET /documents/{collection}/{key:path}": Rule("see"),
    "GET /explanations/{figure_id:path}": Rule("see"),
    "GET /invoices/{invoice_id:path}": Rule("see"),
    "GET /statements/{party:path}": Rule("see"),
    "GET /calendar/{year}": Rule("see"),
    "GET /events": Rule("see"),
    "POST /what-if": Rule("what_if", takes_files=True),
    "GET /stress-test": Rule("what_if"),
    "POST /inputs/{table}": Rule("submit", takes_files=True, is_record=True),
    "POST /uploads": Rule("submit", takes_files=True),
    "POST /bids": Rule("bid", takes_files=True),
    "POST /credit-limits": Rule("bid"),
    "POST /decisions": Rule("decide"),
    "POST /decisions/{decision_id:path}/approval": Rule("approve"),
    "POST /releases": Rule("decide"),
    "POST /releases/{message_id}/file": Rule("decide"),
    "POST /clock": Rule("step_clock"),
    "POST /scenario": Rule("scenario"),
}
