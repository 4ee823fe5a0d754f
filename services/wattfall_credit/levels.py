"""What an enforcement level asks of a firm's security: more of it, and in certain forms (Protocols 16.11.6.2)."""

from wattfall_core.events.standing import StandingChanged, Standings
from wattfall_core.instruments import NEVER, Instruments
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, divide
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.trace import Trace, figure
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.formulas import CreditPosition, shortfall
from wattfall_credit.liability.records import LiabilityRecords


def cover(rules: Parameters, level: int, exposure: Cents) -> Trace:
    """The security that a level asks for against an exposure."""
    percent = (100, rules.level_1_cover_percent, rules.level_2_cover_percent, rules.level_3_cover_percent)[level]
    label, amount = f"Cover at level {level}", divide(exposure * percent, 100)
    return figure(label, amount, figure("Exposure", exposure), formula=f"{percent}% × exposure", section="16.11.6.2")


def asked_in_form(rules: Parameters, standing: StandingChanged, exposure: Cents) -> Trace:
    """What a firm must hold in its level's forms: the whole cover, or at level III the part above its exposure."""
    asked = cover(rules, standing.level, exposure)
    if standing.level == 3:
        asked = figure("Cover above exposure", asked.total - exposure, asked, formula="cover − exposure")
    return asked


def lacking_in_form(rules: Parameters, standing: StandingChanged, exposure: Cents, held: dict[str, Cents]) -> Trace:
    asked, forms = asked_in_form(rules, standing, exposure), " or ".join(standing.forms).replace("_", " ")
    posted = figure(f"Security as {forms}", sum(held.get(it, 0) for it in standing.forms))
    return figure(f"Lacking as {forms}", max(0, asked.total - posted.total), asked, posted, section="16.11.6.2")


class Levels(State):
    """Applies each firm's standing to its credit position."""

    def __init__(
        self,
        as_of: AsOf,
        accounts: CreditAccounts,
        instruments: Instruments,
        records: LiabilityRecords,
        outdated: OutdatedFirms,
    ) -> None:
        self._as_of, self._accounts, self._instruments = as_of, accounts, instruments
        self._records, self._outdated = records, outdated
        self.standings: Standings = as_of.standings

    def held(self, firm: CounterPartyId) -> dict[str, Cents]:
        """A firm's security by form."""
        held: dict[str, Cents] = {}
        for _, form, left in self._instruments.expiring(firm, NEVER):
            held[form] = held.get(form, 0) + left
        return held

    def in_form(self, firm: CounterPartyId, exposure: Cents) -> Trace | None:
        """What the firm lacks in the forms that its level asks for. None if any form will do."""
        standing = self.standings[firm]
        return lacking_in_form(self._as_of.rules, standing, exposure, self.held(firm)) if standing.forms else None

    def enforced(self, firm: CounterPartyId, position: CreditPosition) -> CreditPosition:
        """The position under the firm's level. The shortfall of Total Potential Exposure has the cover already."""
        if not (level := self.standings[firm].level):
            return position
        account, lacking = self._accounts[firm], position.shortfall
        if not position.liability:
            paid = min(sum(account.recently_paid.values()), max(0, position.fce))
            lacking = shortfall(cover(self._as_of.rules, level, position.exposure).total, account.security, paid)
        in_form = self.in_form(firm, position.exposure)
        is_called = (lacking or (in_form and in_form.total)) and not account.in_default
        return position._replace(shortfall=lacking, status="call" if is_called else position.status)

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        level = figure("Enforcement level", event.level * 100, note="imposed by a decision")
        self._records.supply(event.counter_party, "enforcement_level", level)
        self._accounts[event.counter_party].is_closed_out = event.standing == "closed_out"
        self._outdated.account_changed(event.counter_party)
