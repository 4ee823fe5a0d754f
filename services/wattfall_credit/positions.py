"""A firm's credit position, from the value of its CRRs and from its account."""

from collections.abc import Callable
from dataclasses import dataclass

from wattfall_core.events.credit import Exposure, Status
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import AsOf
from wattfall_credit.explanations import fce_and_pul
from wattfall_credit.formulas import CreditPosition, as_reported, auction_credit, credit_position, with_liability
from wattfall_credit.levels import Levels
from wattfall_credit.liability.records import LiabilityRecords
from wattfall_credit.valuation.interface import Caveats


@dataclass
class Positions:
    """Puts the formulas together. It holds nothing of prices or CRRs, so it is cheap to copy."""

    market: Market
    as_of: AsOf
    accounts: CreditAccounts
    records: LiabilityRecords
    levels: Levels

    def of(self, firm: CounterPartyId, fceobl: Cents, fceopt: Cents, caveats: Callable[[], Caveats]) -> CreditPosition:
        rules, account = self.as_of.rules, self.accounts[firm]
        position = credit_position(rules, fceobl, fceopt, account)
        if not self.as_of.has_full_tpe(firm):
            return self.levels.enforced(firm, position)
        fce, pul = fce_and_pul(rules, position, account, caveats)
        security = account.security - account.guarantees
        liability = self.records.liability(firm, fce, pul, position.independent_amount, security)
        return self.levels.enforced(firm, with_liability(rules, position, liability, account.in_default))

    def is_barred(self, firm: CounterPartyId, has_missed_call: bool) -> bool:
        """Whether the firm has no credit for bidding, in an auction or in the DAM."""
        standings = self.as_of.standings
        in_default = self.accounts[firm].in_default or standings[firm].standing == "default"
        return in_default or has_missed_call or standings.has_ended(firm)

    def exposure(self, firm: CounterPartyId, position: CreditPosition, incomplete: bool, is_barred: bool) -> Exposure:
        """What the journal records of a firm's position. It is `incomplete` if a held point lacks prices."""
        account = self.accounts[firm]
        expiring = sum(left for _, _, left in self.accounts.expiring(firm))
        exposure = Exposure(
            fceobl=position.fceobl,
            fceopt=position.fceopt,
            die=position.die,
            independent_amount=position.independent_amount,
            unpaid=account.unpaid,
            unbilled=account.unbilled,
            uplift=position.uplift,
            exposure=position.exposure,
            security=account.security,
            expiring=expiring,
            auction_credit=auction_credit(position.exposure, account.security, expiring, is_barred),
            past_due=account.past_due,
            status=self._status(position, incomplete),
            incomplete=incomplete,
        )
        if not (liability := position.liability):
            return exposure
        incomplete = bool(liability.lacks) or (incomplete and "fce" not in liability.stated)
        in_full = {
            "unpaid": account.unpaid + account.unpaid_long_term,
            "security": liability.rows["security"].total,
            "auction_credit": 0 if is_barred else liability.rows["aclc"].total,
            "status": self._status(position, incomplete),
            "incomplete": incomplete,
            "liability": liability.amounts(),
        }
        return exposure.model_copy(update=in_full)

    def _status(self, position: CreditPosition, incomplete: bool) -> Status:
        """A desk whose files say nothing of security cannot tell whether the firm is covered."""
        is_unknown = self.market.desk and not self.market.desk.knows_security
        return "incomplete" if is_unknown else as_reported(position.status, incomplete)
