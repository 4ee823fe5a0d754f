"""Explains a DAM limit from its row. There is one for each firm and day, so their explanations are not stored."""

from wattfall_core.money import cents
from wattfall_core.state import Body
from wattfall_core.trace import figure
from wattfall_runtime.ports import StatusStore

_INPUTS = {"remainder_collateral": "Remainder Collateral", "tpes": "TPES", "tpea": "TPEA"}
_BARRED = "none: the firm is in default, is terminated or has missed a call"


async def dam_limit_explanations(status: StatusStore, limit_id: str) -> list[Body]:
    if not (row := await status.get("dam-limits", limit_id)):
        return []
    acld = figure(
        f"ACLD as of {row['as_of']}",
        cents(row["acld"]),
        *(figure(label, cents(row[name])) for name, label in _INPUTS.items()),
        formula="max(0, Remainder Collateral − ACLIRF × TPES − (1 + ACLIRF) × TPEA)",
        section="16.11.4.6",
    )
    label = f"Credit limit of {row['counter_party']} in the DAM for {row['operating_day']}"
    note = _BARRED if row["barred"] == "yes" else "its QSEs share it"
    return [figure(label, cents(row["limit"]), acld, section="16.11.4.6.2", note=note).told_to()]
