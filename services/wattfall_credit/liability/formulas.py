"""Total Potential Exposure and the credit limits, under their names in Protocols 16.11.4.

Each formula returns a Term, which is both its figure and its explanation. It is computed exactly, in whole numbers, and
rounded once by `divide`. A formula that names another uses that one's rounded figure. Percentages are whole, and other
ratios are in parts of ONE. A positive amount is owed to the operator.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_core.money import CENT_PLACES, ENERGY_PLACES, PRICE_PLACES, Cents, divide
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY
from wattfall_core.trace import Trace
from wattfall_credit.events import CreditProfiled, Figure, FigureStated, StatementRun
from wattfall_credit.liability.settlements import Settlements, Volumes
from wattfall_credit.liability.terms import Term, Workings, workings
from wattfall_credit.liability.windows import ONE, LookBack

# The rows of the liability report. Those that end in _a are the account holders'.
COMPONENTS = (
    *("m1", "iel", "rtle", "rtlf", "dale", "rtlcns", "urta", "oia", "udaa", "ufa", "uta", "card", "out", "ile"),
    *("eal_q", "eal_t", "oia_a", "udaa_a", "eal_a", "eal", "imce", "mce", "pul", "tpea", "fce", "ia", "tpes", "tpe"),
    *("security", "remainder_collateral", "aclc", "acld", "shortfall"),
)
VALUE_PER_CENT: int = 10 ** (ENERGY_PLACES + PRICE_PLACES - CENT_PLACES)  # of MWh × price, as they are stored
_PRICE_PER_CENT: int = 10 ** (PRICE_PLACES - CENT_PLACES)
_PERCENT = ONE // 100
_MCE_TERMS = "W, load", "X, the net position", "Y, generation out of service", "Z, day-ahead awards"


class Firm(NamedTuple):
    """All that the formulas know of one firm today."""

    profile: CreditProfiled
    has_qse: bool
    qses: Settlements
    holders: Settlements
    open_invoices: tuple[Mapping[str, Cents], Mapping[str, Cents]]  # of the QSEs and of the account holders, by label
    volumes: Volumes
    stated: Mapping[Figure, FigureStated]
    own: Mapping[Figure, Term | Trace]  # Wattfall's own figures, each of which stands unless one is stated
    independent_amount: Cents
    security: Cents  # without guarantees


class Liability:
    """One firm's TPE at the end of a day. `rows` has each of COMPONENTS that applies to it."""

    def __init__(self, rules: Parameters, look_back: LookBack, firm: Firm) -> None:
        self._rules, self._look_back, self._today, self._firm = rules, look_back, look_back.days[-1], firm
        self._is_trader = firm.has_qse and firm.profile.represents == "neither"
        self.rows: dict[str, Term] = {}
        self.stated = firm.stated.keys()
        self.required: Cents = 0  # all that its security must cover
        self.lacks: list[str] = []  # the inputs for want of which IEL is too low
        self._m1b = self._transition_days()
        self.m1 = self._today.m1a + self._m1b if firm.has_qse else 0
        self._limits(self._tpe())

    def amounts(self) -> dict[str, Cents]:
        """Each component that is not zero. M1 is in hundredths of a day, so that it is written as the others are."""
        return ({"m1": self.m1 * 100} if self.m1 else {}) | {
            name: it.total for name, it in self.rows.items() if it.total
        }

    def _row(self, name: str, label: str, amount: Cents, told: Callable[[], Workings] = workings) -> Term:
        term = self.rows[name] = Term(label, amount, told)
        return term

    def _sum(self, name: str, label: str, *inputs: Term, **details: str) -> Term:
        return self._row(name, label, sum([it.total for it in inputs]), lambda: (inputs, details))

    def _stated(self, name: Figure, label: str) -> Term:
        """The figure that the operator has stated, or else Wattfall's own, or else zero."""
        if stated := self._firm.stated.get(name):
            return Term(label, stated.stated, lambda: workings(note=f"stated on {stated.day}"))
        if (own := self._firm.own.get(name)) is None:
            return Term(label, 0)
        return own if isinstance(own, Term) else Term(label, own.total, lambda: workings(own))

    # Total Potential Exposure: 16.11.4.1

    def _tpe(self) -> Term:
        label = f"Total Potential Exposure (TPE) of {self._firm.profile.counter_party}"
        return self._sum("tpe", label, self._tpea(), self._tpes(), formula="TPEA + TPES", section="16.11.4.1")

    def _tpea(self) -> Term:
        mce, eal = self._mce(), self._eal()
        pul = self.rows["pul"] = self._stated("pul", "Potential uplift (PUL)")
        adjustment = self._stated("tpea_adjustment", "The operator's adjustment")
        return self._row(
            "tpea",
            "TPEA, which any security may cover",
            max(0, mce.total, eal.total) + pul.total + adjustment.total,
            lambda: workings(mce, eal, pul, adjustment, formula="max(0, MCE, EAL) + PUL + adjustment"),
        )

    def _tpes(self) -> Term:
        fce = self.rows["fce"] = self._stated("fce", "FCE")
        ia = self._row("ia", "Independent amount (IA)", self._firm.independent_amount)
        adjustment = self._stated("tpes_adjustment", "The operator's adjustment")
        return self._row(
            "tpes",
            "TPES, which must be secured",
            max(0, fce.total) + ia.total + adjustment.total,
            lambda: workings(fce, ia, adjustment, formula="max(0, FCE) + IA + adjustment"),
        )

    def _mce(self) -> Term:
        """Minimum Current Exposure: a floor under EAL, from the volumes of today's RTM window."""
        rules, profile, today = self._rules, self._firm.profile, self._today
        value, maf, length = (
            self._firm.volumes.over(today.rtm_window),
            rules.mce_adjustment_percent,
            rules.rtm_window_days,
        )
        nucadj = max(rules.mce_outage_percent * _PERCENT, profile.nucadj)
        t5 = rules.mce_trade_days_with_load if profile.has_load else rules.mce_trade_days_without_load
        trades = ONE * value["net_sale"] - rules.mce_purchase_percent * _PERCENT * value["net_purchase"]
        generation = rules.mce_net_generation_days * (ONE - nucadj) * value["generation"]
        w = rules.mce_load_days * ONE * value["load"]
        x = rules.mce_net_load_days * ONE * value["load"] - generation + t5 * trades
        y = rules.mce_generation_days * nucadj * value["generation"]
        z = (
            rules.mce_dam_days
            * ONE
            * (value["dam_offer"] + value["dam_ptp"] - value["dam_bid"] + value["dam_ancillary"])
        )
        least = rules.offer_cap * rules.trader_notional_mwh * rules.trader_cap_percent if self._is_trader else 0
        imce = self._row("imce", "A trader's least (IMCE)", divide(least, 100 * _PRICE_PER_CENT))
        per_cent = ONE * VALUE_PER_CENT
        return self._row(
            "mce",
            "Minimum Current Exposure (MCE)",
            max(
                divide(today.rfaf * maf * max(w, x, y, z), ONE * 100 * length * per_cent), divide(maf * imce.total, 100)
            ),
            lambda: workings(
                *(Term(label, divide(it, per_cent)) for label, it in zip(_MCE_TERMS, (w, x, y, z), strict=True)),
                imce,
                formula=f"max(RFAF × MAF × max(W, X, Y, Z) ÷ {length}, MAF × IMCE)",
                note=f"RFAF {_shown(today.rfaf)}, MAF {_shown(maf, 100)}, {_span(today.rtm_window)}",
            ),
        )

    # Estimated Aggregate Liability: 16.11.4.3

    def _eal(self) -> Term:
        firm = self._firm
        oia, udaa = self._oia("oia_a", firm.open_invoices[1]), self._udaa("udaa_a", firm.holders)
        holders = self._sum("eal_a", "EAL of its account holders", oia, udaa)
        parts = (self._eal_of_qses(), holders) if firm.has_qse else (holders,)
        return self._sum("eal", "Estimated Aggregate Liability (EAL)", *parts, section="16.11.4.3")

    def _eal_of_qses(self) -> Term:
        """EALq, or for a trader EALt, which has no IEL, CARD or ILE."""
        rtm = self._firm.qses.rtm_sums(self._look_back.days)
        iel, rtle, rtlf, rtlcns, urta = self._iel(), self._rtle(rtm), self._rtlf(), self._rtlcns(), self._urta(rtm)
        others = [self._dale(), self._out()]
        if not self._is_trader:
            others.append(self.rows.setdefault("ile", self._stated("ile", "Load taken over from a defaulter (ILE)")))
        ile = " + ILE" * (not self._is_trader)
        forward = max(rtle.total, rtlf.total, *[it.total for it in iel])
        return self._row(
            "eal_t" if self._is_trader else "eal_q",
            "EAL of its QSEs",
            forward + max(rtlcns.total, urta.total) + sum([it.total for it in others]),
            lambda: workings(
                *(*iel, rtle, rtlf, rtlcns, urta, *others),
                formula=f"max({'IEL, ' * len(iel)}RTLE, RTLF) + max(RTLCNS, URTA) + DALE + OUT{ile}",
            ),
        )

    def _transition_days(self) -> int:
        """M1b = ceiling(min(B, (2 + max(1, (ESI IDs ÷ r + 1) ÷ 2)) × (1 − DF))): the days to move its customers."""
        rules, profile = self._rules, self._firm.profile
        if not profile.has_load:
            return 0
        r = rules.transition_esi_ids_a_day
        discounted = (4 * r + max(2 * r, profile.esi_ids + r)) * (100 - rules.transition_discount_percent)
        return min(rules.transition_most_days, -(-discounted // (2 * r * 100)))

    def _iel(self) -> list[Term]:
        """Initial Estimated Liability (16.11.4.2), while the firm is new. Otherwise it is not in the maximum at all."""
        rules, profile, rtaep = self._rules, self._firm.profile, self._today.rtaep
        if self._is_trader or (self._today.day - profile.commenced).days >= rules.iel_days:
            return []
        floor = _PERCENT * (
            rules.iel_floor_with_both_percent if profile.represents == "both" else rules.iel_floor_percent
        )
        sides = {"del": (profile.daily_load, profile.rtefl)} if profile.has_load else {}
        sides |= {"deg": (profile.daily_generation, profile.rtefg)} if profile.has_generation else {}
        lacks = self.lacks = [name for name, (mwh, _) in sides.items() if mwh is None] + ["rtaep"] * (rtaep is None)
        daily = sum((mwh or 0) * max(floor, share) for mwh, share in sides.values())
        m1, m2 = self.m1, rules.unbilled_real_time_days
        iel = self._row(
            "iel",
            "Initial Estimated Liability (IEL)",
            divide(daily * (rtaep or 0) * (m1 + m2), ONE * VALUE_PER_CENT),
            lambda: workings(
                formula="daily MWh in real time × RTAEP × (M1 + M2)",
                section="16.11.4.2",
                note=f"incomplete: no {' or '.join(lacks)}"
                if lacks
                else f"{_shown(daily, ONE * 10**ENERGY_PLACES)} MWh, RTAEP {_shown(rtaep or 0, 10**PRICE_PLACES)}, "
                f"M1 {m1}, M2 {m2}",
            ),
        )
        return [iel]

    def _rtle(self, rtm: Sequence[Cents]) -> Term:
        """`rtm` has RTM(d) for each day of the longest look-back."""
        length, m1b = self._rules.rtm_window_days, self._m1b
        count = self._rules.trader_look_back_days if self._is_trader else self._look_back.rtle_days
        days, sums = self._look_back.days[-count:], rtm[-count:]
        amounts = [day.rfaf * (day.m1a + m1b) * stated for day, stated in zip(days, sums, strict=True)]
        peak = amounts.index(max(amounts))
        day = days[peak]
        return self._row(
            "rtle",
            "Real-time liability, extrapolated (RTLE)",
            divide(amounts[peak], ONE * length),
            lambda: workings(
                Term(f"RTM statements, {_span(day.rtm_window)}", sums[peak]),
                formula=f"RFAF × M1 × statements ÷ {length}, at its largest in {count} days",
                note=f"on {day.day}: RFAF {_shown(day.rfaf)}, M1 {day.m1a + m1b}",
            ),
        )

    def _urta(self, rtm: Sequence[Cents]) -> Term:
        m2, length = self._rules.unbilled_real_time_days, self._rules.rtm_window_days
        count = self._rules.trader_look_back_days if self._is_trader else self._rules.urta_days
        stated = max(rtm[-count:])
        day = self._look_back.days[rtm.index(stated, len(rtm) - count)]
        return self._row(
            "urta",
            "Unbilled real-time amount (URTA)",
            divide(m2 * stated, length),
            lambda: workings(
                Term(f"RTM statements, {_span(day.rtm_window)}", stated),
                formula=f"M2 × statements ÷ {length}, at its largest in {count} days",
                note=f"on {day.day}: M2 {m2}",
            ),
        )

    def _dale(self) -> Term:
        today, m1, length = self._today, self.m1, self._rules.dam_window_days
        stated = self._firm.qses.stated("dam", today.dam_window, by=today.day)
        return self._row(
            "dale",
            "Day-ahead liability, extrapolated (DALE)",
            divide(today.dfaf * m1 * stated, ONE * length),
            lambda: workings(
                Term(f"DAM statements, {_span(today.dam_window)}", stated),
                formula=f"DFAF × M1 × statements ÷ {length}",
                note=f"DFAF {_shown(today.dfaf)}, M1 {m1}",
            ),
        )

    def _marked(self, name: str, label: str, by_day: Mapping[date, Cents], percent: int = 100) -> Term:
        """Days' real-time amounts, each raised if the firm owes it and lowered if it is owed."""
        up, down = self._rules.rtl_debit_percent, self._rules.rtl_credit_percent
        return self._row(
            name,
            label,
            divide(percent * sum([it * (up if it > 0 else down) for it in by_day.values()]), 100 * 100),
            lambda: workings(
                *_by_day(by_day),
                formula=f"{_shown(percent, 100)} × " * (percent != 100) + f"Σ max({up}% × day, {down}% × day)",
            ),
        )

    def _rtlcns(self) -> Term:
        by_day = self._firm.qses.unsettled("rtm", through=self._today.day - DAY)
        return self._marked("rtlcns", "Real-time days with no statement (RTLCNS)", by_day)

    def _rtlf(self) -> Term:
        by_day = self._firm.qses.real_time(self._look_back.rtlf_days)
        return self._marked("rtlf", "Real-time liability, forward (RTLF)", by_day, self._rules.rtlf_percent)

    def _out(self) -> Term:
        rules, firm = self._rules, self._firm
        parts = [
            self._oia("oia", firm.open_invoices[0]),
            self._udaa("udaa", firm.qses),
            self._to_be_resettled("ufa", "Unbilled final amounts (UFA)", "final", rules.unbilled_final_days),
            self._to_be_resettled("uta", "Unbilled true-up amounts (UTA)", "true_up", rules.unbilled_true_up_days),
        ]
        if not self._is_trader:
            parts.append(self.rows.setdefault("card", self._stated("card", "Auction revenue to come (CARD)")))
        return self._sum("out", "Outstanding and unbilled (OUT)", *parts)

    def _oia(self, name: str, invoices: Mapping[str, Cents]) -> Term:
        return self._row(
            name,
            "Outstanding invoices (OIA)",
            sum(invoices.values()),
            lambda: workings(*(Term(label, it) for label, it in sorted(invoices.items()) if it)),
        )

    def _udaa(self, name: str, settlements: Settlements) -> Term:
        by_day = settlements.unsettled("dam", through=self._today.day + DAY)
        label = "Day-ahead days with no statement (UDAA)"
        return self._row(name, label, sum(by_day.values()), lambda: workings(*_by_day(by_day)))

    def _to_be_resettled(self, name: str, label: str, run: StatementRun, waiting_days: int) -> Term:
        issued_on = self._look_back.resettlement_days
        stated, count = self._firm.qses.resettled(run, issued_on)
        if not count:
            return self._row(name, label, 0)
        return self._row(
            name,
            label,
            divide(waiting_days * stated, count),
            lambda: workings(
                Term(f"Statements issued in the last {len(issued_on)} days", stated),
                formula=f"{waiting_days} × statements ÷ their {count} operating days",
            ),
        )

    # The credit limits and the call: 16.11.4.6 and 16.11.5

    def _limits(self, tpe: Term) -> None:
        rules, tpea, tpes = self._rules, Term("TPEA", self.rows["tpea"].total), Term("TPES", self.rows["tpes"].total)
        security = self._row(
            "security", "Security, without guarantees", self._firm.security, lambda: workings(section="16.11.3")
        )
        npe = self._stated("crr_trades", "Bilateral CRR trades (NPE)")
        locked = self._stated("acl_locked", "Locked for auctions")
        margin = rules.credit_limit_margin_percent
        raised = 100 + margin
        remainder = self._row(
            "remainder_collateral",
            "Remainder Collateral",
            security.total - tpes.total - npe.total - locked.total,
            lambda: workings(security, tpes, npe, locked, formula="security − TPES − NPE − locked"),
        )
        self._row(
            "aclc",
            "Credit limit for CRR auctions (ACLC)",
            max(0, divide(100 * (security.total - npe.total) - raised * (tpes.total + max(0, tpea.total)), 100)),
            lambda: workings(
                *(security, tpes, npe, tpea),
                formula=f"max(0, security − {raised}% × TPES − NPE − max(0, {raised}% × TPEA))",
                section="16.11.4.6",
            ),
        )
        self._row(
            "acld",
            "Credit limit for the DAM (ACLD)",
            max(0, divide(100 * remainder.total - margin * tpes.total - raised * tpea.total, 100)),
            lambda: workings(
                *(remainder, tpes, tpea),
                formula=f"max(0, Remainder Collateral − {margin}% × TPES − {raised}% × TPEA)",
                section="16.11.4.6",
            ),
        )
        level = self._stated("enforcement_level", "").total // 100
        cover = (100, rules.level_1_cover_percent, rules.level_2_cover_percent, rules.level_3_cover_percent)[level]
        self.required = divide(cover * tpe.total + 100 * (npe.total + locked.total), 100)
        self._row(
            "shortfall",
            "Shortfall of security",
            max(0, self.required - security.total),
            lambda: workings(
                *(Term("TPE", tpe.total), npe, locked, security),
                formula=f"max(0, {cover}% × TPE + NPE + locked − security)",
                section="16.11.5",
                note=f"enforcement level {level}" if level else "",
            ),
        )


def _by_day(amounts: Mapping[date, Cents]) -> list[Term]:
    return [Term(str(day), it) for day, it in sorted(amounts.items()) if it]


def _shown(parts: int, whole: int = ONE) -> str:
    return f"{parts / whole:,.6f}".rstrip("0").removesuffix(".")


def _span(window: Sequence[date]) -> str:
    return f"{window[0]} to {window[-1]}"
