"""When a day's next statement is due, what it bills, and which changes cause a resettlement (Protocols 9.2, 9.5)."""

from collections.abc import Mapping
from datetime import date

from wattfall_core.events.statements import ChargeType, EnergyMarket, StatementRun
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, summed
from wattfall_core.parameters import Parameters
from wattfall_core.terms import statement_day

Amounts = dict[ParticipantId, dict[ChargeType, Cents]]


def scheduled_day(market: Market, day: date, energy_market: EnergyMarket, run: StatementRun) -> date:
    return statement_day(market, day, "dam" if energy_market == "dam" else f"rtm_{run}")


def differences(amounts: Amounts, previous: Amounts) -> Amounts:
    """What a version bills: each line less the same line of the previous version. Zeros are left out."""
    changes = {
        party: summed([*own.items(), *((code, -it) for code, it in previous[party].items())])
        if party in previous
        else {code: it for code, it in own.items() if it}
        for party, own in amounts.items()
    }
    return {party: own for party, own in changes.items() if own}


def error_cause(rules: Parameters, market: EnergyMarket, age: int, billed: Amounts, previous: Amounts) -> str:
    """Why changes other than of prices resettle a day that is `age` days old, or blank if they do not.

    `billed` is measured from the last statement, so it sums all the errors found since (Protocols 9.2.5, 9.5.6).
    """

    def is_above(percent: int, amount: Cents) -> bool:
        changes = ((_size(own), _size(previous.get(party, {}))) for party, own in billed.items())
        return any(change > amount and 100 * change > percent * total for change, total in changes)

    if age > rules.resettlement_notice_days:
        return ""
    if market == "rtm":
        return "error" if is_above(rules.rtm_error_percent, rules.rtm_error_amount) else ""
    if is_above(rules.dam_error_percent, rules.dam_error_amount):
        return "error"
    adds_up = age <= rules.small_errors_days and is_above(rules.small_errors_percent, rules.small_errors_amount)
    return "small_errors" if adds_up else ""


def _size(lines: Mapping[ChargeType, Cents]) -> Cents:
    return abs(sum(lines.values()))
