"""Judges the decision that grants a dispute. Statements keeps the dispute, and makes the correction."""

from wattfall_core.events.disputes import BY_DATA, Correction, Dispute, DisputeChanged, DisputeGranted
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.standing import Standings
from wattfall_core.market import Market
from wattfall_core.money import allocate, dollars
from wattfall_core.state import State, applies
from wattfall_payments.refusal import Refusal


class OpenDisputes(State):
    """The disputes on which something can be granted."""

    def __init__(self, market: Market, standings: Standings) -> None:
        self._market, self._standings = market, standings
        self.by_id: dict[str, Dispute] = {}

    def grant(self, decision: DecisionEntered) -> DisputeGranted:
        """A part is spread over the dispute's days by what each can still recover. Raises Refusal."""
        if not (dispute := self.by_id.get(decision.subject)):
            raise Refusal("not_grantable", f"{decision.subject} is not a dispute that can be decided")
        left = {f"{n:02d}": it.recoverable - dispute.granted(n) for n, it in enumerate(dispute.items)}
        if not (most := sum(left.values())):
            raise Refusal("nothing_recoverable", f"nothing is left to recover in {dispute.dispute_id}")
        if (decision.amount or 0) > most:
            raise Refusal("amount_too_large", f"only {dollars(most)} can still be recovered in {dispute.dispute_id}")
        parts = allocate(decision.amount or most, left)
        return DisputeGranted(
            dispute_id=dispute.dispute_id,
            decision_id=decision.decision_id,
            reason=decision.reason,
            entered_by=decision.entered_by,
            corrections=tuple(self._correction(dispute, int(n), it, decision) for n, it in sorted(parts.items()) if it),
        )

    def _correction(self, dispute: Dispute, place: int, amount: int, decision: DecisionEntered) -> Correction:
        item, by_data = dispute.items[place], decision.target == BY_DATA
        bearer, means = ("", "elsewhere") if by_data else (decision.target, item.means)
        if bearer and (bearer == dispute.participant_id or bearer not in self._market.participants):
            raise Refusal("unknown_target", f"{bearer} is not another participant, and cannot bear the grant")
        if bearer and self._standings.is_closed_out(firm := self._market.counter_party(bearer)):
            raise Refusal("unknown_target", f"{firm} is closed out, so {bearer} cannot bear the grant")
        if bearer and means == "elsewhere":
            raise Refusal("unknown_target", f"upstream settles {item.operating_day}, so it decides who bears the grant")
        if item.lacks_bearer and not decision.target:
            raise Refusal("no_bearer", f"nobody else is on the statements of {item.operating_day}; name who bears it")
        made = {"decision_id": decision.decision_id, "item": place, "amount": amount, "means": means, "bearer": bearer}
        return Correction.model_validate(made)

    @applies
    def _changed(self, event: DisputeChanged) -> None:
        if event.dispute.takes_grants:
            self.by_id[event.dispute.dispute_id] = event.dispute
        else:
            self.by_id.pop(event.dispute.dispute_id, None)

    @applies
    def _granted(self, event: DisputeGranted) -> None:
        """Counted at once, since another grant may come before statements has answered this one."""
        dispute = self.by_id[event.dispute_id]
        corrections = (*dispute.corrections, *event.corrections)
        self.by_id[event.dispute_id] = dispute.model_copy(update={"corrections": corrections})
