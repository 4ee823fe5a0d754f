"""The numbers in the rules. The rulebooks give each its value, its dates and its section of the Protocols."""

from datetime import date, time
from typing import Annotated, Literal

from pydantic import Field

from wattfall.model import Model
from wattfall.money import Cents, Price

Amount = Annotated[Cents, Field(ge=0)]
Count = Annotated[int, Field(ge=0, le=3660)]
Days = Annotated[int, Field(ge=1, le=366)]
Rate = Annotated[Price, Field(ge=0)]
Percent = Annotated[int, Field(ge=0, le=100)]


class Parameters(Model):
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
    line_of_credit: Amount
    late_fee_percent: Annotated[Price, Field(ge=0, le=100 * 10**6)]
    late_fee_day: Annotated[int, Field(ge=1, le=28)]
    late_fee_due_business_days: Days
    admin_fee_rate: Rate

    recovery_distribution: Literal["next_joint_day", "quarterly"]
    recovery_business_days: Annotated[int, Field(ge=1, le=50)]
    recovery_threshold: Amount

    minimum_option_price: Annotated[Price, Field(ge=0)]
    bidding_fee: Rate
    holders_per_counter_party: Annotated[int, Field(ge=1)]
    bids_per_holder: Annotated[int, Field(ge=1)]
    bids_per_auction: Annotated[int, Field(ge=1)]
    minimum_price_notice_days: Count
    bid_credit_method: Literal["draft", "protocols_2026"]
    obligation_credit_adder: Rate
    obligation_credit_multiplier: Rate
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
    uplift_wait_days: Count
    uplift_spacing_days: Count
    uplift_cap: Amount | None

    peak_weekday_window_days: Days
    peak_weekend_window_days: Days
    off_peak_window_days: Days
    look_back_years: Annotated[int, Field(ge=1, le=30)]
    look_back_floor: date
    adder_percentile: Percent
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


class ParametersFrom(Model):
    since: date
    parameters: Parameters
