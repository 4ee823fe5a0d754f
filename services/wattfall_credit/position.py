"""The credit position around FCE: a simplified Protocols 16.11.4.1."""

from typing import NamedTuple

from wattfall_core.events.credit import Exposure, Status
from wattfall_core.money import Cents, divide
from wattfall_core.parameters import Parameters
from wattfall_credit.standing import Standing


class Position(NamedTuple):
    fceobl: Cents
    fceopt: Cents
    die: Cents
    fce: Cents
    independent_amount: Cents
    uplift: Cents
    exposure: Cents
    shortfall: Cents  # what security lacks, apart from payments that have arrived and still count in DIE
    status: Status


def credit_position(rules: Parameters, fceobl: Cents, fceopt: Cents, standing: Standing) -> Position:
    arrived = sum(standing.arrived.values())
    die = standing.deferred + arrived
    fce = fceobl + fceopt + die
    independent = rules.independent_amount_with_crrs if standing.has_crrs else rules.independent_amount_without_crrs
    uplift = uplift_in_exposure(rules, *standing.uplift)
    exposure = max(0, fce) + independent + max(0, standing.unpaid + standing.unbilled) + uplift
    arrived = min(arrived, max(0, fce))
    status = status_of(rules, exposure, standing.security, standing.in_default, arrived)
    shortfall = max(0, exposure - arrived - standing.security)
    return Position(fceobl, fceopt, die, fce, independent, uplift, exposure, shortfall, status)


def recorded(position: Position, standing: Standing, expiring: Cents, missed_call: bool, incomplete: bool) -> Exposure:
    is_barred = standing.in_default or missed_call
    return Exposure(
        fceobl=position.fceobl,
        fceopt=position.fceopt,
        die=position.die,
        independent_amount=position.independent_amount,
        unpaid=standing.unpaid,
        unbilled=standing.unbilled,
        uplift=position.uplift,
        exposure=position.exposure,
        security=standing.security,
        expiring=expiring,
        auction_credit=0 if is_barred else max(0, standing.security - expiring - position.exposure),
        past_due=standing.past_due,
        status=as_reported(position.status, incomplete),
        incomplete=incomplete,
    )


def uplift_in_exposure(rules: Parameters, within_year: Cents, later: Cents, in_later_years: Cents) -> Cents:
    """What forecast uplift adds to exposure. The three figures are those of ForecastRevised."""
    return within_year + min(divide(later * rules.later_uplift_percent, 100), in_later_years)


def status_of(
    rules: Parameters, exposure: Cents, security: Cents, in_default: bool = False, arrived: Cents = 0
) -> Status:
    """`arrived` is the part of exposure that has been paid but still counts in DIE. It raises no call."""
    if in_default:
        return "default"
    if exposure - arrived > security:
        return "call"
    return "warning" if exposure and exposure * 100 >= security * rules.warning_percent else "ok"


def as_reported(status: Status, incomplete: bool) -> Status:
    """An exposure that lacks the prices of a held point may be far too low, so it never reads `ok`."""
    return "incomplete" if incomplete and status == "ok" else status
