"""The credit position around FCE: a simplified Protocols 16.11.4.1."""

from wattfall.events.credit import Exposure, Status
from wattfall.money import Cents, divide
from wattfall.parameters import Parameters
from wattfall_credit.fce import Totals
from wattfall_credit.standing import Standing


def credit_position(rules: Parameters, crrs: Totals, standing: Standing) -> Exposure:
    arrived = sum(standing.arrived.values())
    die = standing.deferred + arrived
    fce = crrs.fceobl + crrs.fceopt + die
    independent = rules.independent_amount_with_crrs if standing.has_crrs else rules.independent_amount_without_crrs
    within_year, later, in_later_years = standing.uplift
    uplift = within_year + min(divide(later * rules.later_uplift_percent, 100), in_later_years)
    others = independent + standing.unpaid + uplift
    exposure = max(0, fce) + others
    return Exposure(
        fceobl=crrs.fceobl,
        fceopt=crrs.fceopt,
        die=die,
        independent_amount=independent,
        unpaid=standing.unpaid,
        uplift=uplift,
        exposure=exposure,
        security=standing.security,
        past_due=standing.past_due,
        status=_status(rules, standing, exposure, less_arrived=max(0, fce - arrived) + others),
        incomplete=crrs.incomplete,
    )


def _status(rules: Parameters, standing: Standing, exposure: Cents, less_arrived: Cents) -> Status:
    """A payment that has arrived, but still counts in DIE, raises no call."""
    if standing.in_default:
        return "default"
    if less_arrived > standing.security:
        return "call"
    return "warning" if exposure and exposure * 100 >= standing.security * rules.warning_percent else "ok"
