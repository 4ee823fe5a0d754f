"""What a market under the rules in force has besides: credit profiles, CRRs of later months, and securitization."""

from simulator import energy
from simulator.crrs import POINTS
from simulator.dice import FIRMS, HOLDERS, QSES
from wattfall_balancing.events import RefundShareSet, ResourceTyped
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.bidding import CreditLimitChosen
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.crrs import Held, HoldingsListed
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.securitization import EscrowPosted
from wattfall_core.times import DAY, add_months, month_of
from wattfall_credit.events import CreditProfiled, FactorsPublished, FigureStated, LiabilityEstimated
from wattfall_uplift.events import ChargeNoticed, DailyLoadReported, LoadExcluded, NewLoadEstimated, ParticipantExempted

TRUSTEE, CHARGES = "TRUST", ("default", "uplift")
_MWH = 10**6


def invented(dice, stopped):
    yield from _credit(dice, stopped)
    yield from _holdings(dice, stopped)
    yield from energy.invented(dice) if dice.chance(0.8) else ()
    yield from _securitization(dice) if dice.chance(0.6) else ()


def parameters(dice):
    """Waits of days, and amounts in proportion to the market's."""
    pick = dice.choice
    return {
        "initial_least_business_days": pick([0, 3]),
        "dam_statement_business_days": pick([1, 2]),
        "resettlement_gap_days": pick([0, 20]),
        "dam_error_amount": dice.cents(20),
        "rtm_error_amount": dice.cents(20),
        "balancing_resettlement_due_bank_days": pick([1, 2]),
        "independent_amount_with_crrs": dice.cents(4),
        "independent_amount_without_crrs": pick([0, dice.cents(8)]),
        "trader_notional_mwh": pick([0, 0, 50]),
        "level_1_days": pick([0, 2]),
        "level_2_days": pick([0, 2]),
        "level_3_days": pick([0, 2]),
        "close_out_days": pick([0, 0, 2]),
        "dispute_business_days_before_true_up": pick([0, 0, 1]),
        "dispute_data_business_days": 1,
        "dispute_response_business_days": 1,
        "dispute_denied_days": 2,
        "later_uplift_years": 1,
        "lot_sale_business_days": pick([1, 10]),
        "default_charge_business_day": pick([1, 2]),
        "default_charge_due_bank_days": pick([1, 2]),
        "uplift_charge_due_bank_days": pick([1, 2]),
        "escrow_call_bank_days": pick([1, 2]),
        "escrow_withholding": pick(["never", "when_late", "when_called"]),
        "late_escrow_from_security": dice.chance(0.7),
    }


def _credit(dice, stopped):
    """Most firms have a profile, and most that pay have security enough."""
    pick = dice.choice
    yield dice.make(FactorsPublished, day=dice.start, rfaf=dice.randint(10**5, 2 * 10**6), rtaep=dice.scale)
    for firm in dice.sample(FIRMS, dice.randint(3, 5)):
        fields = {"represents": pick(["load", "generation", "both", "neither"]), "daily_load": pick([None, _MWH, _MWH])}
        commenced = dice.start - pick([0, 35, 400]) * DAY
        yield dice.make(CreditProfiled, counter_party=firm, commenced=commenced, daily_generation=_MWH, **fields)
    for firm in (it for it in FIRMS if it not in stopped and dice.chance(0.7)):
        fields = {"day": dice.start, "form": pick(["cash", "letter_of_credit"]), "amount": dice.cents() * 20}
        yield dice.make(SecurityPosted, security_id=dice.name("S"), counter_party=firm, **fields)
    for party in dice.sample(QSES, dice.randint(0, 2)):
        fields = {"market": pick(["dam", "rtm"]), "estimate": dice.cents() - dice.scale // 4}
        yield dice.make(LiabilityEstimated, operating_day=dice.day(0.5) + DAY, participant_id=party, **fields)
    if dice.chance(0.3):
        fields = {"figure": pick(["fce", "pul", "card", "crr_trades", "acl_locked"]), "stated": dice.cents()}
        yield dice.make(FigureStated, day=dice.day(), counter_party=pick(FIRMS), **fields)
    if dice.chance(0.5):
        firm = pick(FIRMS)
        yield dice.make(CreditLimitChosen, counter_party=firm, participant_id=f"{firm[0]}C", credit_limit=dice.cents())


def _holdings(dice, stopped):
    """The firms that stop paying hold some, also of a month that is still to come when they do. One has a refund."""
    rows = []
    for number, holder in enumerate([*(f"{it[0]}C" for it in stopped), dice.choice(HOLDERS)]):
        product = dice.choice(["OBL", "OPT"]), *dice.sample(list(POINTS), 2), dice.choice(BLOCKS)
        rows.append((f"H{number}", holder, *product, dice.randint(1, 30) * 100, dice.randint(0, dice.scale * 10)))
    _, holder, hedge, source, sink, *_ = refunded = (f"H{len(rows)}", *dice.choice(rows)[1:])
    columns, places = dice.table("crr_id holder hedge source sink block power price", [*rows, refunded])
    for later in range(3):
        month = add_months(month_of(dice.start), later)
        yield dice.make(HoldingsListed, month=month, held=Held(**columns, with_refund=refunded[:1]), places=places)
    shares = {"resource_share": 10**9, "path_share": dice.randint(0, 10**9)}
    yield dice.make(RefundShareSet, resource="UNIT", participant_id=holder, hedge=hedge, path=(source, sink), **shares)
    yield dice.make(ResourceTyped, resource="UNIT", point="N1", resource_type=dice.choice(["wind", "diesel"]))


def _securitization(dice):
    """The daily charge ends after a few days, or no firm could ever be closed out."""
    pick, since = dice.choice, dice.start.replace(day=1)
    yield dice.make(ParticipantRegistered, participant_id=TRUSTEE, name="Trust", role="trustee", counter_party=TRUSTEE)
    yield dice.make(ChargeNoticed, charge="default", since=since, amount=dice.cents(), trustee=TRUSTEE)
    yield dice.make(ChargeNoticed, charge="uplift", since=dice.start, amount=dice.cents(4), trustee=TRUSTEE)
    ends = dice.start + pick([2, 4, 4, 60]) * DAY
    yield dice.make(ChargeNoticed, charge="uplift", since=ends, amount=0, trustee=TRUSTEE)
    for day in sorted({dice.start + DAY, dice.start + pick([0, 3, 7]) * DAY}):
        yield from (daily_load(dice, day, party) for party in dice.sample(QSES, 3))
    excluded = {"reason": pick(["opted_out", "exempt", "dc_export"]), "energy": dice.randint(1, 900) * _MWH}
    yield dice.make(LoadExcluded, day=dice.start + DAY, participant_id=pick(QSES), **excluded)
    if dice.chance(0.3):
        exemption = pick(["clearing_house", "default_charge", "uplift_charge"])
        yield dice.make(ParticipantExempted, participant_id=pick(QSES), exemption=exemption, first_month="2020-01")
    if dice.chance(0.3):
        fields = {"first_month": month_of(dice.start), "energy": dice.randint(1, 900) * _MWH}
        yield dice.make(NewLoadEstimated, day=dice.start, counter_party=pick(FIRMS), **fields)
    for firm in dice.sample(FIRMS, 4):
        for charge in dice.sample(CHARGES, pick([1, 2, 2])):
            yield escrow_row(dice, dice.start, firm, charge, dice.cents(pick([1, 20])))


def daily_load(dice, day, party):
    return dice.make(
        DailyLoadReported, day=day, participant_id=party, run="initial", energy=dice.randint(1, 900) * _MWH
    )


def escrow_row(dice, day, firm, charge, amount):
    form = dice.choice(["cash", "cash", "letter_of_credit"])
    expires = day + dice.randint(0, 9) * DAY if form != "cash" and amount > 0 and dice.chance(0.4) else None
    fields = {"counter_party": firm, "charge": charge, "form": form, "amount": amount, "expires": expires}
    return dice.make(EscrowPosted, escrow_id=dice.name("E"), day=day, **fields)
