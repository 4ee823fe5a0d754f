"""Which banks and insurers may issue security, and how much (Protocols 16.11.3).

A cap decides only what is accepted. What an issuer has already issued stands, and counts in full.
"""

from collections.abc import Iterator
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded, IssuerCapCrossed
from wattfall_core.events.inputs.collateral import AM_BEST_SIZES, LETTER_RATINGS, MOODYS_RATINGS, IssuerRated
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, Cents, dollars, summed, trimmed
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import months_later
from wattfall_core.trace import Trace, figure
from wattfall_core.wording import did_you_mean
from wattfall_payments.collateral.register import Register
from wattfall_payments.refusal import Refusal

_ISSUES = {"bank": "letter_of_credit", "insurer": "surety_bond"}
_SECTION = "16.11.3"


def name_key(name: str) -> str:
    """A name without its case, spacing and punctuation, so that another spelling gets no second cap."""
    return "".join(filter(str.isalnum, name.casefold()))


def lowest_rating(issuer: IssuerRated) -> tuple[int, str]:
    """The rating that counts, after its number of notches below AAA. It is blank if no agency gives one."""
    scales = (LETTER_RATINGS, issuer.sp), (LETTER_RATINGS, issuer.fitch), (MOODYS_RATINGS, issuer.moodys)
    return max(((scale.index(it), it) for scale, it in scales if it), default=(len(LETTER_RATINGS), ""))


def why_not_eligible(rules: Parameters, issuer: IssuerRated) -> str:
    """Blank for an issuer whose instruments are accepted."""
    notches, rating = lowest_rating(issuer)
    if notches > rules.issuer_notches:
        least = f"{LETTER_RATINGS[rules.issuer_notches]} or {MOODYS_RATINGS[rules.issuer_notches]}"
        return f"its lowest rating, {rating}, is below {least}" if rating else "no agency rates it"
    if issuer.kind == "insurer" and issuer.am_best_size < rules.insurer_least_size:
        return f"its AM Best size is below {AM_BEST_SIZES[rules.insurer_least_size - 1]}"
    return ""


def cap(rules: Parameters, issuer: IssuerRated) -> Trace:
    """The most that a bank, or an insurer with its whole group, may have issued over all firms."""
    if cause := why_not_eligible(rules, issuer):
        return figure("Cap", 0, section=_SECTION, note=cause)
    if issuer.kind == "insurer":
        note = f"and {dollars(rules.insurer_cap_per_firm)} for each firm"
        return figure("Cap of its group", rules.insurer_cap_per_group, section=_SECTION, note=note)
    notches, rating = lowest_rating(issuer)
    percent = max(0, rules.bank_cap_percent - notches * rules.bank_cap_step_percent)
    return figure(
        "Cap",
        min(rules.bank_cap_most, max(0, issuer.net_worth) * percent // (100 * 10**PRICE_PLACES)),
        figure("Tangible net worth", issuer.net_worth, note=f"as of {issuer.day}"),
        formula=f"min({dollars(rules.bank_cap_most)}, {trimmed(percent, PRICE_PLACES)}% × tangible net worth)",
        section=_SECTION,
        note=f"its lowest rating is {rating}",
    )


def _shares_cap_with(issuer: IssuerRated) -> tuple[str, str]:
    return issuer.kind, name_key(issuer.insurer_group or issuer.issuer)


class Issuers(State):
    """Each issuer as last rated, and since when it has been over its cap. Both are by `name_key`."""

    def __init__(self, market: Market, register: Register) -> None:
        self._market, self._register = market, register
        self.rated: dict[str, IssuerRated] = {}
        self.over_since: dict[str, date] = {}
        self._caps_may_have_moved = False  # in this turn

    def named(self, name: str) -> IssuerRated:
        """Raises Refusal for a name that is no issuer's."""
        if issuer := self.rated.get(name_key(name)):
            return issuer
        advice = did_you_mean(name, [it.issuer for it in self.rated.values()])
        raise Refusal("unknown_issuer", f"{name} is not in the issuers table by {self._market.today}{advice}")

    def issued(self, firm: CounterPartyId = "") -> dict[str, Cents]:
        """What is held of each issuer's instruments, for one firm or for all."""
        by_name = summed((it.terms.issuer, it.held) for it in self._register.held(firm))
        return summed((name_key(name), held) for name, held in by_name.items())

    def used(self, issuer: IssuerRated, issued: dict[str, Cents]) -> dict[str, Cents]:
        """What counts against an issuer's cap, by the name of each issuer in its group."""
        group, issuers = _shares_cap_with(issuer), ((self.rated.get(key), held) for key, held in issued.items())
        return {it.issuer: held for it, held in issuers if it and _shares_cap_with(it) == group}

    def amendments_close(self, issuer: IssuerRated) -> date:
        """The first day on which a bank's letters cannot be amended, if it stays over its cap."""
        since = self.over_since.get(name_key(issuer.issuer)) if issuer.kind == "bank" else None
        return months_later(since, self._market.parameters.bank_amendment_months) if since else date.max

    def check(self, terms: InstrumentRecorded, more: Cents, is_amendment: bool) -> None:
        """Raises Refusal unless the issuer may issue or amend this instrument, and so add `more` to its total."""
        rules, issuer = self._market.parameters, self.named(terms.issuer)
        name, key = issuer.issuer, name_key(issuer.issuer)
        if terms.form != _ISSUES[issuer.kind]:
            raise Refusal("issuer_not_eligible", f"{name} issues no {terms.form.replace('_', ' ')}, as it is listed")
        if cause := why_not_eligible(rules, issuer):
            raise Refusal("issuer_not_eligible", f"{name} is not eligible: {cause}")
        most, used = cap(rules, issuer).total, sum(self.used(issuer, self.issued()).values())
        if is_amendment and issuer.kind == "bank" and used > most:
            if self._market.today >= self.amendments_close(issuer):
                raise Refusal("amendments_closed", f"{name} has been over its cap since {self.over_since[key]}")
            return
        if more and used + more > most:
            who = f"the group {issuer.insurer_group}" if issuer.insurer_group else name
            cause = f"{who} would have issued {dollars(used + more)}, and its cap is {dollars(most)}"
            raise Refusal("issuer_cap_exceeded", cause)
        own = self.issued(terms.counter_party).get(key, 0) + more
        if more and issuer.kind == "insurer" and own > rules.insurer_cap_per_firm:
            cause = f"{name} would secure {dollars(own)} for {terms.counter_party}"
            raise Refusal(
                "issuer_cap_exceeded", f"{cause}, and its cap is {dollars(rules.insurer_cap_per_firm)} a firm"
            )

    def review(self, alerts: Alerts) -> Iterator[Event]:
        """Record each issuer that has crossed its cap, and leave an alert open for each that is over it."""
        if not self.is_outdated():
            return
        rules, issued, texts = self._market.parameters, self.issued(), {}
        for key, issuer in self.rated.items():
            most, used = cap(rules, issuer), sum(self.used(issuer, issued).values())
            is_over = key in issued and used > most.total
            if is_over != (key in self.over_since):
                yield IssuerCapCrossed(issuer=issuer.issuer, is_over=is_over)
            if is_over:
                texts[issuer.issuer] = (
                    f"{issuer.issuer} has been over its cap of {dollars(most.total)} since {self.over_since[key]}"
                    f" ({most.note}). Its instruments stand, and new ones are refused."
                )
        yield from alerts.exactly("issuer_over_cap", texts)

    def is_outdated(self) -> bool:
        """Whether this turn may have changed any issuer's cap or total."""
        return bool(self.rated) and (self._caps_may_have_moved or bool(self._register.changed))

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._caps_may_have_moved = False

    @applies
    def _rules_may_differ(self, event: JobDue | RulesAdopted) -> None:
        self._caps_may_have_moved |= isinstance(event, RulesAdopted) or event.job == "day_start"

    @applies
    def _rated(self, event: IssuerRated) -> None:
        if event.day >= self.rated.get(key := name_key(event.issuer), event).day:
            self.rated[key], self._caps_may_have_moved = event, True

    @applies
    def _crossed(self, event: IssuerCapCrossed) -> None:
        if event.is_over:
            self.over_since[name_key(event.issuer)] = self._market.today
        else:
            del self.over_since[name_key(event.issuer)]
