"""The numbers in the rules. The rulebooks give each its value, its dates and its section of the Protocols.

Each number and date has a range. A `Range` binds new values, at intake. A `Field`'s bounds also bind stored ones, so
they may never be narrowed, and they are the range of a parameter that has no `Range`.
"""

from collections.abc import Iterator
from datetime import date, time
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_type_hints

from pydantic import Field
from pydantic.fields import FieldInfo

from wattfall_core.model import Model
from wattfall_core.money import CENT_PLACES, PRICE_PLACES, Cents, Price
from wattfall_core.ranges import DOLLARS, PARAMETER_DATES, Range

Amount = Annotated[Cents, Field(ge=0), Range(0, DOLLARS * 10**CENT_PLACES - 1)]
Count = Annotated[int, Field(ge=0, le=3660)]
Days = Annotated[int, Field(ge=1, le=366)]
Quota = Annotated[int, Field(ge=1), Range(1, 10**9)]
Rate = Annotated[Price, Field(ge=0), Range(0, 10_000 * 10**PRICE_PLACES)]
Percent = Annotated[int, Field(ge=0, le=100)]
Markup = Annotated[int, Field(ge=100, le=1000)]  # a percentage that can only raise a figure


class Parameters(Model):
    """The value of every parameter on one day. `rulebooks/combined.toml` describes and cites each.

    To add one, give it a field here and an entry there. Stored rules lack a new field, so it needs a default.
    """

    opening_time: time
    month_close_time: time
    late_fee_time: time
    uplift_time: time
    scenario_time: time
    cut_off_time: time
    call_time: time
    due_time: time

    energy_invoicing: Literal["separate", "netted"]
    energy_due_bank_days: Days
    auction_due_bank_days: Days
    long_term_invoicing: Literal["by_month", "whole"]
    long_term_due_after_day: Annotated[int, Field(ge=1, le=28)]
    card_due_bank_days: Days
    uplift_due_bank_days: Days
    initial_posting_days: Annotated[int, Field(ge=1, le=20)]
    final_posting_days: Annotated[int, Field(ge=21, le=366)]
    dam_statement_business_days: Days
    true_up_days: Days
    dispute_business_days: Days
    ach_accepted: bool
    ach_bank_days: Days

    holdback_percent: Annotated[int, Field(ge=0, le=5)]
    hold_credits: bool
    holdback_ends: Literal["true_up", "uplift"] = "true_up"
    line_of_credit: Amount
    late_fee_percent: Annotated[Price, Field(ge=0, le=100 * 10**6)]
    late_fee_day: Annotated[int, Field(ge=1, le=28)]
    late_fee_due_business_days: Days
    admin_fee_rate: Rate

    recovery_distribution: Literal["next_joint_day", "quarterly"]
    recovery_business_days: Annotated[int, Field(ge=1, le=50)]
    recovery_threshold: Amount

    minimum_option_price: Rate
    bidding_fee: Rate
    holders_per_counter_party: Quota
    bids_per_holder: Quota
    bids_per_auction: Quota
    minimum_price_notice_days: Count
    bid_credit_method: Literal["draft", "protocols_2026"]
    obligation_credit_adder: Rate
    obligation_credit_multiplier: Annotated[Price, Field(ge=0), Range(0, 100 * 10**PRICE_PLACES)]
    monthly_credit_notice_days: Count
    long_term_credit_notice_days: Count
    pcrr_baseload_percent: Percent
    pcrr_gas_steam_percent: Percent
    pcrr_other_percent: Percent
    pcrr_obligation_percent: Percent

    refunds: bool
    refund_wait_months: Annotated[int, Field(ge=0, le=120)]
    refund_cap: Amount | None
    balancing_fund_cap: Amount

    uplift_method: Literal["none", "activity", "load_and_generation"]
    uplift_totals: Literal["draft", "protocols_2026"]
    uplift_keeps_rmr_sales: bool = False
    uplift_excludes: Literal["defaulters", "revoked"] = "defaulters"
    uplift_wait_days: Count
    uplift_spacing_days: Count
    uplift_cap: Amount | None

    default_charge_business_day: Annotated[int, Field(ge=1, le=15)] = 7
    default_charge_due_bank_days: Days = 5
    uplift_charge_due_bank_days: Days = 2
    default_escrow_months: Annotated[int, Field(ge=0, le=24)] = 4
    uplift_escrow_months: Annotated[int, Field(ge=0, le=24)] = 2
    new_firm_escrow_days: Count = 40
    escrow_call_bank_days: Days = 2
    escrow_withholding: Literal["never", "when_late", "when_called"] = "when_late"
    late_escrow_from_security: bool = True

    peak_weekday_window_days: Days
    peak_weekend_window_days: Days
    off_peak_window_days: Days
    look_back_years: Annotated[int, Field(ge=1, le=30)]
    look_back_floor: Annotated[date, PARAMETER_DATES]
    adder_percentile: Percent
    fce_method: Literal["draft", "protocols_2026"] = "draft"
    long_day_shifted: bool
    windows_rounded: bool
    independent_amount_with_crrs: Amount
    independent_amount_without_crrs: Amount
    later_uplift_percent: Percent
    later_uplift_years: Annotated[int, Field(ge=0, le=100)]
    warning_percent: Percent
    call_bank_days: Days
    expiry_notice_days: Count
    stale_price_days: Count

    forecast_months: Annotated[int, Field(ge=1, le=120)]
    repossession_expected: bool = False
    lot_sale_business_days: Days = 10
    lot_haircut_percent: Percent = 30

    issuer_notches: Annotated[int, Field(ge=0, le=20)] = 6
    bank_cap_percent: Annotated[Price, Field(ge=0, le=100 * 10**PRICE_PLACES)] = 2_000_000
    bank_cap_step_percent: Annotated[Price, Field(ge=0, le=100 * 10**PRICE_PLACES)] = 100_000
    bank_cap_most: Amount = 750_000_000_00
    bank_amendment_months: Annotated[int, Field(ge=0, le=120)] = 4
    insurer_least_size: Annotated[int, Field(ge=1, le=15)] = 12
    insurer_cap_per_firm: Amount = 10_000_000_00
    insurer_cap_per_group: Amount = 100_000_000_00
    interest_bank_day: Annotated[int, Field(ge=1, le=60)] = 15
    kept_after_termination: Amount = 5_000_00

    balancing_method: Literal["draft", "protocols_2026"] = "draft"
    balancing_resettlement_due_bank_days: Days = 5

    initial_least_business_days: Count = 0
    dispute_business_days_before_true_up: Count = 0
    dispute_confidential_days: Days = 60
    dispute_early_business_days: Days = 15
    dispute_request_business_days: Days = 7
    dispute_data_business_days: Days = 5
    dispute_response_business_days: Days = 10
    dispute_denied_days: Days = 45
    true_up_latest_days: Days = 365
    dam_error_percent: Percent = 2
    dam_error_amount: Amount = 200 * 10**CENT_PLACES
    small_errors_percent: Percent = 1
    small_errors_amount: Amount = 5000 * 10**CENT_PLACES
    small_errors_days: Count = 150
    rtm_error_percent: Percent = 4
    rtm_error_amount: Amount = 400 * 10**CENT_PLACES
    resettlement_gap_days: Count = 20
    resettlement_notice_days: Count = 365

    liability_method: Literal["simplified", "protocols_2026"] = "simplified"
    mce_generation_days: Count = 2
    mce_net_load_days: Count = 5
    mce_net_generation_days: Count = 5
    mce_dam_days: Count = 1
    mce_trade_days_with_load: Count = 5
    mce_trade_days_without_load: Count = 2
    mce_load_days: Count = 2
    mce_purchase_percent: Percent = 80
    mce_outage_percent: Percent = 20
    mce_adjustment_percent: Markup = 100
    trader_notional_mwh: Count = 50
    trader_cap_percent: Percent = 9
    offer_cap: Rate = 5000 * 10**PRICE_PLACES
    iel_floor_percent: Percent = 20
    iel_floor_with_both_percent: Percent = 10
    iel_days: Days = 40
    rtm_window_days: Days = 14
    dam_window_days: Days = 7
    rtlf_days: Days = 7
    rtlf_percent: Markup = 150
    rtl_debit_percent: Markup = 110
    rtl_credit_percent: Percent = 90
    resettlement_window_days: Days = 21
    unbilled_final_days: Count = 55
    unbilled_true_up_days: Count = 180
    unbilled_real_time_days: Count = 9
    termination_bank_days: Days = 8
    transition_most_days: Count = 8
    transition_esi_ids_a_day: Quota = 100000
    transition_discount_percent: Percent = 0
    rtle_days: Days = 20
    rtle_summer_days: Days = 40
    urta_days: Days = 40
    trader_look_back_days: Days = 20
    credit_limit_margin_percent: Percent = 10
    call_deadlines: Literal["draft", "protocols_2026"] = "draft"
    enforcement: bool = False
    late_payment_months: Annotated[int, Field(ge=1, le=120)] = 12
    cure_bank_days: Days = 1
    level_1_days: Count = 60
    level_2_days: Count = 60
    level_3_days: Count = 90
    close_out_days: Count = 190
    level_1_cover_percent: Markup = 110
    level_2_cover_percent: Markup = 115
    level_3_cover_percent: Markup = 120


class ParametersFrom(Model):
    """The parameters in force from a date until the next change."""

    since: date
    parameters: Parameters


@cache
def parameter_ranges() -> dict[str, Range[Any]]:
    """The range of each parameter that is a number or a date, in the units in which it is stored."""
    hints = get_type_hints(Parameters, include_extras=True)
    return {name: it for name in Parameters.model_fields if (it := _range_of(hints[name]))}


def _range_of(annotation: Any) -> Range[Any] | None:
    marks = list(_marks(annotation))
    bounds = {
        side: getattr(bound, side)
        for field in marks
        if isinstance(field, FieldInfo)
        for bound in field.metadata
        for side in ("ge", "le")
        if hasattr(bound, side)
    }
    stored = Range(bounds["ge"], bounds["le"]) if len(bounds) == 2 else None
    return next((it for it in marks if isinstance(it, Range)), stored)


def _marks(annotation: Any) -> Iterator[Any]:
    for part in get_args(annotation):
        yield part
        yield from _marks(part)
