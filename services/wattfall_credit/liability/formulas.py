"""Total Potential Exposure and the credit limits, under their names in Protocols 16.11.4.

Each formula returns a Trace, which is both its figure and its explanation. It is computed exactly and rounded once, and
a formula that names another uses that one's rounded figure. A positive amount is owed to the operator.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

from wattfall_core.model import ParticipantId
from wattfall_core.money import ENERGY_PLACES, PRICE_PLACES, Cents, divide
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY, days
from wattfall_core.trace import Trace, figure, sum_of
from wattfall_credit.events import (
    RATIO_PLACES,
    CreditProfiled,
    EnergyMarket,
    Figure,
    FigureStated,
    StatementIssued,
    StatementRun,
    VolumeItem,
)
from wattfall_credit.liability.windows import MarketDay

# The rows of the liability report. Those that end in _a are the account holders'.
COMPONENTS = (
    *("m1", "iel", "rtle", "rtlf", "dale", "rtlcns", "urta", "oia", "udaa", "ufa", "uta", "card", "out", "ile"),
    *("eal_q", "eal_t", "oia_a", "udaa_a", "eal_a", "eal", "imce", "mce", "pul", "tpea", "fce", "ia", "tpes", "tpe"),
    *("security", "remainder_collateral", "aclc", "acld", "shortfall"),
)
_SUMMER = (5, 16), (9, 15)  # when RTLE looks further back

Key = tuple[EnergyMarket, date]


@dataclass(slots=True)
class Settlements:
    """The statements and estimates of a firm's QSEs, or of its account holders."""

    initial: dict[Key, dict[ParticipantId, StatementIssued]] = field(default_factory=dict)  # by operating day
    later: dict[date, dict[str, StatementIssued]] = field(default_factory=dict)  # finals and true-ups, by issue date
    issued_on: dict[str, date] = field(default_factory=dict)  # of each of those, by its key
    estimates: dict[Key, dict[ParticipantId, Cents]] = field(default_factory=dict)
    unsettled: dict[Key, dict[ParticipantId, Cents]] = field(default_factory=dict)  # estimates with no statement yet

    def stated(self, market: EnergyMarket, window: Iterable[date], by: date) -> Cents:
        """The sum of a window's initial statements that were issued by a day. A missing one is zero."""
        return sum(
            it.amount for day in window for it in self.initial.get((market, day), {}).values() if it.issued <= by
        )


class Firm(NamedTuple):
    """All that the formulas know of one firm today."""

    profile: CreditProfiled
    has_qse: bool
    qses: Settlements
    holders: Settlements
    open_invoices: tuple[Sequence[Trace], Sequence[Trace]]  # of the QSEs, and of the account holders
    values: dict[date, dict[VolumeItem, dict[str, int]]]  # MWh × price in their stored units, by location
    stated: dict[Figure, FigureStated]
    own: dict[Figure, Trace]  # Wattfall's own figures, each of which stands unless one is stated
    independent_amount: Cents
    security: Cents  # without guarantees

    @property
    def is_trader(self) -> bool:
        return self.has_qse and self.profile.represents == "neither"

    @property
    def has_load_or_generation(self) -> bool:
        return self.has_qse and not self.is_trader


class Liability:
    """One firm's TPE at the end of a day. `rows` has the trace of each of COMPONENTS that applies to it.

    `day_of` gives what is known of any day of the look-back.
    """

    def __init__(self, rules: Parameters, today: date, day_of: Callable[[date], MarketDay], firm: Firm) -> None:
        self._rules, self._today, self._day_of, self._firm = rules, day_of(today), day_of, firm
        self.rows: dict[str, Trace] = {}
        self.stated = firm.stated.keys()
        self.required: Cents = 0  # all that its security must cover
        self.lacks: list[str] = []  # the inputs for want of which IEL is too low
        self._m1b = self._transition_days()
        self.m1 = self._today.m1a + self._m1b if firm.has_qse else 0
        self._limits(self._tpe())

    def amounts(self) -> dict[str, Cents]:
        """Each component that is not zero. M1 is in hundredths of a day, so that it is written as the others are."""
        return {
            name: it for name, it in ({"m1": self.m1 * 100} | {k: v.total for k, v in self.rows.items()}).items() if it
        }

    def _row(self, name: str, label: str, amount: Fraction | int, *inputs: Trace, **details: Any) -> Trace:
        self.rows[name] = figure(label, _rounded(amount), *inputs, **details)
        return self.rows[name]

    def _sum(self, name: str, label: str, *inputs: Trace, **details: Any) -> Trace:
        self.rows[name] = sum_of(label, *inputs, **details)
        return self.rows[name]

    def _stated(self, name: Figure, label: str) -> Trace:
        """The figure that the operator has stated, or else Wattfall's own, or else zero."""
        if stated := self._firm.stated.get(name):
            return figure(label, stated.stated, note=f"stated on {stated.day}")
        return self._firm.own.get(name) or figure(label, 0)

    # Total Potential Exposure: 16.11.4.1

    def _tpe(self) -> Trace:
        formula = "TPEA + TPES"
        label = f"Total Potential Exposure (TPE) of {self._firm.profile.counter_party}"
        return self._sum("tpe", label, self._tpea(), self._tpes(), formula=formula, section="16.11.4.1")

    def _tpea(self) -> Trace:
        mce, eal = self._mce(), self._eal()
        pul = self.rows["pul"] = self._stated("pul", "Potential uplift (PUL)")
        adjustment = self._stated("tpea_adjustment", "The operator's adjustment")
        amount = max(0, mce.total, eal.total) + pul.total + adjustment.total
        formula = "max(0, MCE, EAL) + PUL + adjustment"
        return self._row(
            "tpea", "TPEA, which any security may cover", amount, mce, eal, pul, adjustment, formula=formula
        )

    def _tpes(self) -> Trace:
        fce = self.rows["fce"] = self._stated("fce", "FCE")
        ia = self._row("ia", "Independent amount (IA)", self._firm.independent_amount)
        adjustment = self._stated("tpes_adjustment", "The operator's adjustment")
        amount = max(0, fce.total) + ia.total + adjustment.total
        formula = "max(0, FCE) + IA + adjustment"
        return self._row("tpes", "TPES, which must be secured", amount, fce, ia, adjustment, formula=formula)

    def _mce(self) -> Trace:
        """Minimum Current Exposure: a floor under EAL, from the volumes of today's RTM window."""
        rules, firm, today = self._rules, self._firm, self._today

        def value(item: VolumeItem) -> Fraction:
            units = sum(it for day in today.rtm_window for it in firm.values.get(day, {}).get(item, {}).values())
            return Fraction(units * 100, 10 ** (ENERGY_PLACES + PRICE_PLACES))

        nucadj = max(_percent(rules.mce_outage_percent), _ratio(firm.profile.nucadj))
        t5 = rules.mce_trade_days_with_load if firm.profile.has_load else rules.mce_trade_days_without_load
        trades = value("net_sale") - _percent(rules.mce_purchase_percent) * value("net_purchase")
        generation = rules.mce_net_generation_days * (1 - nucadj) * value("generation")
        awards = value("dam_offer") + value("dam_ptp") - value("dam_bid") + value("dam_ancillary")
        terms = {
            "W, load": rules.mce_load_days * value("load"),
            "X, the net position": rules.mce_net_load_days * value("load") - generation + t5 * trades,
            "Y, generation out of service": rules.mce_generation_days * nucadj * value("generation"),
            "Z, day-ahead awards": rules.mce_dam_days * awards,
        }
        cap = Fraction(rules.offer_cap * 100, 10**PRICE_PLACES)
        least = cap * rules.trader_notional_mwh * _percent(rules.trader_cap_percent) if firm.is_trader else 0
        imce = self._row("imce", "A trader's least (IMCE)", least)
        maf = _percent(rules.mce_adjustment_percent)
        return self._row(
            "mce",
            "Minimum Current Exposure (MCE)",
            max(today.rfaf * maf * max(terms.values()) / rules.rtm_window_days, maf * imce.total),
            *(figure(label, _rounded(amount)) for label, amount in terms.items()),
            imce,
            formula=f"max(RFAF × MAF × max(W, X, Y, Z) ÷ {rules.rtm_window_days}, MAF × IMCE)",
            note=f"RFAF {_shown(today.rfaf)}, MAF {_shown(maf)}, {_span(today.rtm_window)}",
        )

    # Estimated Aggregate Liability: 16.11.4.3

    def _eal(self) -> Trace:
        firm = self._firm
        oia = self._sum("oia_a", "Outstanding invoices (OIA)", *firm.open_invoices[1])
        holders = self._sum("eal_a", "EAL of its account holders", oia, self._udaa("udaa_a", firm.holders))
        parts = (self._eal_of_qses(), holders) if firm.has_qse else (holders,)
        return self._sum("eal", "Estimated Aggregate Liability (EAL)", *parts, section="16.11.4.3")

    def _eal_of_qses(self) -> Trace:
        """EALq, or for a trader EALt, which has no IEL, CARD or ILE."""
        is_trader = self._firm.is_trader
        forward = [*self._iel(), self._rtle(), self._rtlf()]
        unbilled, others = [self._rtlcns(), self._urta()], [self._dale(), self._out()]
        if not is_trader:
            others.append(self.rows.setdefault("ile", self._stated("ile", "Load taken over from a defaulter (ILE)")))
        return self._row(
            "eal_t" if is_trader else "eal_q",
            "EAL of its QSEs",
            max(it.total for it in forward) + max(it.total for it in unbilled) + sum(it.total for it in others),
            *forward,
            *unbilled,
            *others,
            formula=f"max({'IEL, ' * ('iel' in self.rows)}RTLE, RTLF) + max(RTLCNS, URTA) + DALE + OUT"
            + " + ILE" * (not is_trader),
        )

    def _transition_days(self) -> int:
        """M1b: the days that it takes to move the firm's customers to other firms."""
        rules, profile = self._rules, self._firm.profile
        moving = max(Fraction(1), (Fraction(profile.esi_ids, rules.transition_esi_ids_a_day) + 1) / 2)
        discounted = (2 + moving) * (1 - _percent(rules.transition_discount_percent))
        return ceil(min(Fraction(rules.transition_most_days), discounted)) if profile.has_load else 0

    def _iel(self) -> list[Trace]:
        """Initial Estimated Liability (16.11.4.2), while the firm is new. Otherwise it is not in the maximum at all."""
        rules, profile, rtaep = self._rules, self._firm.profile, self._today.rtaep
        if not self._firm.has_load_or_generation or (self._today.day - profile.commenced).days >= rules.iel_days:
            return []
        floor = _percent(rules.iel_floor_with_both_percent if profile.represents == "both" else rules.iel_floor_percent)
        sides = {"del": (profile.daily_load, profile.rtefl)} if profile.has_load else {}
        sides |= {"deg": (profile.daily_generation, profile.rtefg)} if profile.has_generation else {}
        self.lacks = [name for name, (mwh, _) in sides.items() if mwh is None] + ["rtaep"] * (rtaep is None)
        daily = sum(Fraction(mwh or 0, 10**ENERGY_PLACES) * max(floor, _ratio(share)) for mwh, share in sides.values())
        m2 = rules.unbilled_real_time_days
        note = f"{_shown(daily)} MWh, RTAEP {_shown(rtaep or 0)}, M1 {self.m1}, M2 {m2}"
        iel = self._row(
            "iel",
            "Initial Estimated Liability (IEL)",
            daily * (rtaep or 0) * 100 * (self.m1 + m2),
            formula="daily MWh in real time × RTAEP × (M1 + M2)",
            section="16.11.4.2",
            note=f"incomplete: no {' or '.join(self.lacks)}" if self.lacks else note,
        )
        return [iel]

    def _look_back(self, length: int) -> list[tuple[MarketDay, Cents]]:
        """The days up to today, earliest first, each with the sum of its RTM window as it stood then."""
        length = self._rules.trader_look_back_days if self._firm.is_trader else length
        past = (self._day_of(self._today.day - back * DAY) for back in reversed(range(length)))
        return [(it, self._firm.qses.stated("rtm", it.rtm_window, by=it.day)) for it in past]

    def _rtle(self) -> Trace:
        rules, today, length = self._rules, self._today.day, self._rules.rtm_window_days
        is_summer = _SUMMER[0] <= (today.month, today.day) <= _SUMMER[1]
        look_back = self._look_back(rules.rtle_summer_days if is_summer else rules.rtle_days)
        amounts = [(it.rfaf * ((it.m1a + self._m1b) * stated), it, stated) for it, stated in look_back]
        amount, day, stated = max(amounts, key=lambda it: it[0])
        return self._row(
            "rtle",
            "Real-time liability, extrapolated (RTLE)",
            amount / length,
            figure(f"RTM statements, {_span(day.rtm_window)}", stated),
            formula=f"RFAF × M1 × statements ÷ {length}, at its largest in {len(look_back)} days",
            note=f"on {day.day}: RFAF {_shown(day.rfaf)}, M1 {day.m1a + self._m1b}",
        )

    def _urta(self) -> Trace:
        m2, length = self._rules.unbilled_real_time_days, self._rules.rtm_window_days
        look_back = self._look_back(self._rules.urta_days)
        day, stated = max(look_back, key=lambda it: it[1])
        return self._row(
            "urta",
            "Unbilled real-time amount (URTA)",
            Fraction(m2 * stated, length),
            figure(f"RTM statements, {_span(day.rtm_window)}", stated),
            formula=f"M2 × statements ÷ {length}, at its largest in {len(look_back)} days",
            note=f"on {day.day}: M2 {m2}",
        )

    def _dale(self) -> Trace:
        today, length = self._today, self._rules.dam_window_days
        stated = self._firm.qses.stated("dam", today.dam_window, by=today.day)
        return self._row(
            "dale",
            "Day-ahead liability, extrapolated (DALE)",
            today.dfaf * self.m1 * stated / length,
            figure(f"DAM statements, {_span(today.dam_window)}", stated),
            formula=f"DFAF × M1 × statements ÷ {length}",
            note=f"DFAF {_shown(today.dfaf)}, M1 {self.m1}",
        )

    def _marked(self, name: str, label: str, by_day: dict[date, Cents], factor: Fraction = Fraction(1)) -> Trace:
        """Days' real-time amounts, each raised if the firm owes it and lowered if it is owed."""
        up, down = self._rules.rtl_debit_percent, self._rules.rtl_credit_percent
        amount = factor * sum(Fraction(max(up * it, down * it), 100) for it in by_day.values())
        formula = f"{f'{_shown(factor)} × ' * (factor != 1)}Σ max({up}% × day, {down}% × day)"
        inputs = (figure(str(day), it) for day, it in sorted(by_day.items()) if it)
        return self._row(name, label, amount, *inputs, formula=formula)

    def _rtlcns(self) -> Trace:
        unsettled = self._firm.qses.unsettled.items()
        by_day = {day: sum(it.values()) for (market, day), it in unsettled if market == "rtm" and day < self._today.day}
        return self._marked("rtlcns", "Real-time days with no statement (RTLCNS)", by_day)

    def _rtlf(self) -> Trace:
        """Each participant's day is its estimate, or else its initial statement."""
        qses, today, by_day = self._firm.qses, self._today.day, {}
        for day in days(today - self._rules.rtlf_days * DAY, today - DAY):
            stated = {name: it.amount for name, it in qses.initial.get(("rtm", day), {}).items()}
            by_day[day] = sum((stated | qses.estimates.get(("rtm", day), {})).values())
        return self._marked("rtlf", "Real-time liability, forward (RTLF)", by_day, _percent(self._rules.rtlf_percent))

    def _out(self) -> Trace:
        rules, firm = self._rules, self._firm
        parts = [
            self._sum("oia", "Outstanding invoices (OIA)", *firm.open_invoices[0]),
            self._udaa("udaa", firm.qses),
            self._to_be_resettled("ufa", "Unbilled final amounts (UFA)", "final", rules.unbilled_final_days),
            self._to_be_resettled("uta", "Unbilled true-up amounts (UTA)", "true_up", rules.unbilled_true_up_days),
        ]
        if not firm.is_trader:
            parts.append(self.rows.setdefault("card", self._stated("card", "Auction revenue to come (CARD)")))
        return self._sum("out", "Outstanding and unbilled (OUT)", *parts)

    def _udaa(self, name: str, settlements: Settlements) -> Trace:
        """An estimate takes effect on the eve of its day, so none is later than tomorrow."""
        unsettled = sorted(settlements.unsettled.items())
        inputs = (figure(str(day), sum(it.values())) for (market, day), it in unsettled if market == "dam")
        return self._sum(name, "Day-ahead days with no statement (UDAA)", *inputs)

    def _to_be_resettled(self, name: str, label: str, run: StatementRun, waiting_days: int) -> Trace:
        today, length = self._today.day, self._rules.resettlement_window_days
        issued = (self._firm.qses.later.get(day, {}) for day in days(today - (length - 1) * DAY, today))
        recent = [it for of_day in issued for it in of_day.values() if it.run == run]
        stated, count = sum(it.amount for it in recent), len({it.operating_day for it in recent})
        if not recent:
            return self._row(name, label, 0)
        statements = figure(f"Statements issued in the last {length} days", stated)
        formula = f"{waiting_days} × statements ÷ their {count} operating days"
        return self._row(name, label, Fraction(waiting_days * stated, count), statements, formula=formula)

    # The credit limits and the call: 16.11.4.6 and 16.11.5

    def _limits(self, tpe: Trace) -> None:
        rules, rows = self._rules, self.rows
        tpea, tpes = (figure(name.upper(), rows[name].total) for name in ("tpea", "tpes"))
        security = self._row("security", "Security, without guarantees", self._firm.security, section="16.11.3")
        npe = self._stated("crr_trades", "Bilateral CRR trades (NPE)")
        locked = self._stated("acl_locked", "Locked for auctions")
        margin, percent = _percent(rules.credit_limit_margin_percent), rules.credit_limit_margin_percent
        remainder = self._row(
            "remainder_collateral",
            "Remainder Collateral",
            security.total - tpes.total - npe.total - locked.total,
            *(security, tpes, npe, locked),
            formula="security − TPES − NPE − locked",
        )
        self._row(
            "aclc",
            "Credit limit for CRR auctions (ACLC)",
            max(0, _rounded(security.total - (1 + margin) * (tpes.total + max(0, tpea.total)) - npe.total)),
            *(security, tpes, npe, tpea),
            formula=f"max(0, security − {100 + percent}% × TPES − NPE − max(0, {100 + percent}% × TPEA))",
            section="16.11.4.6",
        )
        self._row(
            "acld",
            "Credit limit for the DAM (ACLD)",
            max(0, _rounded(remainder.total - margin * tpes.total - (1 + margin) * tpea.total)),
            *(remainder, tpes, tpea),
            formula=f"max(0, Remainder Collateral − {percent}% × TPES − {100 + percent}% × TPEA)",
            section="16.11.4.6",
        )
        level = self._stated("enforcement_level", "").total // 100
        cover = (100, rules.level_1_cover_percent, rules.level_2_cover_percent, rules.level_3_cover_percent)[level]
        self.required = _rounded(_percent(cover) * tpe.total + npe.total + locked.total)
        self._row(
            "shortfall",
            "Shortfall of security",
            max(0, self.required - security.total),
            *(figure("TPE", tpe.total), npe, locked, security),
            formula=f"max(0, {cover}% × TPE + NPE + locked − security)",
            section="16.11.5",
            note=f"enforcement level {level}" if level else "",
        )


def _rounded(amount: Fraction | int) -> Cents:
    return divide(amount.numerator, amount.denominator)


def _percent(percent: int) -> Fraction:
    return Fraction(percent, 100)


def _ratio(millionths: int) -> Fraction:
    return Fraction(millionths, 10**RATIO_PLACES)


def _shown(number: Fraction | int) -> str:
    return f"{float(number):,.6f}".rstrip("0").removesuffix(".")


def _span(window: Sequence[date]) -> str:
    return f"{window[0]} to {window[-1]}"
