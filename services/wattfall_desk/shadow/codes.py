"""How we read the words in ERCOT's bills. Its schemas list none, so a firm can remap each in `bill_codes`."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from wattfall_core.events.inputs.bills import InvoicedStatement, StatementReceived
from wattfall_core.events.statements import ChargeType, EnergyMarket, StatementRun
from wattfall_statements.charge_types import CHARGES, CRR_CHARGES
from wattfall_tables.words import folded

IGNORED = "IGNORE"
_TOTAL = re.compile(r"(?<=AMT)(QSETOT|OTOT|TOT)$")
_CREDITS_OR_CHARGES = re.compile(r"(DAOBLR?)C[RH]OTOT")  # two lines that sum to one charge type
_MARKETS: dict[EnergyMarket, str] = {"dam": r"dam|dayahead|^da", "rtm": r"rtm|realtime|^rt"}
_RUNS: dict[StatementRun, str] = {
    "resettlement": r"reset|rstl|^(dam|rtm?)?r(e?s)?\d*$",
    "true_up": r"true|trup|^(dam|rtm?)?tu?$",
    "final": r"fin|fnl|^(dam|rtm?)?f$",
    "initial": r"ini|^(dam|rtm?)?i$",
}
_SCHEDULED_AGES: dict[StatementRun, range] = {"final": range(55, 62), "true_up": range(180, 187)}


class Kind(NamedTuple):
    """What a statement is. It is guessed if its own words do not say."""

    market: EnergyMarket
    run: StatementRun
    is_guessed: bool = False


class Codes:
    def __init__(self, remapped: Mapping[str, str]) -> None:
        self._remapped = remapped

    def mapped(self, word: str) -> str:
        """What the firm says that a word means. Blank if it does not say."""
        return self._remapped.get(word.upper(), "")

    def charge_type(self, code: str) -> ChargeType:
        """The charge type of a code, with or without a total's suffix."""
        plain = self._plain(code)
        return f"{found[1]}AMT" if (found := _CREDITS_OR_CHARGES.fullmatch(plain)) else _TOTAL.sub("", plain)

    def spelling(self, code: str) -> str:
        """Lines of one spelling add up. Those of one charge type in another spelling repeat them."""
        plain = self._plain(code)
        return f"{found[1]}CROTOT + {found[1]}CHOTOT" if (found := _CREDITS_OR_CHARGES.fullmatch(plain)) else plain

    def kind_of(self, bill: StatementReceived) -> Kind:
        named = self._market(bill.market_type) or self._market(bill.statement_type)
        run, is_later = self._run(bill.statement_type), any(it.channel != bill.channel for it in bill.history)
        market = named or ("rtm" if run in ("final", "true_up") or not self._has_dam_lines(bill) else "dam")
        is_later |= float(bill.channel) > 1 and not (run == "initial" and market == "rtm")
        if market == "dam":
            return Kind("dam", "resettlement" if is_later or run == "resettlement" else "initial", not named)
        if run:
            return Kind("rtm", "resettlement" if is_later and run == "initial" else run, not named)
        age = (bill.issued - bill.operating_day).days
        scheduled = next((it for it, ages in _SCHEDULED_AGES.items() if age in ages), None)
        return Kind("rtm", scheduled or ("resettlement" if is_later else "initial"), True)

    def kind_on_invoice(self, line: InvoicedStatement, group: str) -> Kind | None:
        """None if neither the line's type nor its group's name says."""
        market, run = (read(line.statement_type) or read(group) for read in (self._market, self._run))
        if market == "dam":
            return Kind("dam", "resettlement" if run == "resettlement" else "initial")
        if run and (market or run in ("final", "true_up")):
            return Kind("rtm", run)  # type: ignore[arg-type]
        return None

    def _plain(self, given: str) -> str:
        return folded(self.mapped(given) or given).upper()

    def _market(self, word: str) -> EnergyMarket | None:
        word = folded(self.mapped(word) or word)
        return next((it for it, pattern in _MARKETS.items() if re.search(pattern, word)), None)

    def _run(self, word: str) -> StatementRun | None:
        word = folded(self.mapped(word) or word)
        return next((it for it, pattern in _RUNS.items() if re.search(pattern, word)), None)

    def _has_dam_lines(self, bill: StatementReceived) -> bool:
        codes = (self.charge_type(it.code) for it in bill.lines)
        return any(it in CRR_CHARGES or (it in CHARGES and CHARGES[it].market == "dam") for it in codes)
