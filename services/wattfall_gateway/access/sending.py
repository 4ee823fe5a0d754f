"""Which inputs a caller may send as rows or files. A kind that is not here is refused."""

from collections.abc import Iterable

from wattfall.events.inputs.base import Input
from wattfall.events.inputs.market import ParticipantRegistered
from wattfall.market import Market
from wattfall_gateway.access.principals import Principal
from wattfall_gateway.errors import Refusal

_FACTS = (
    "ParticipantRegistered PointListed PricesPublished LoadMetered RentReported ActivityReported CrrTotalsReported"
    " VolumesMetered AuctionCompleted PcrrAllocated OptionsBid HoldingsListed TransferRequested UnbilledEstimated"
    " SecurityPosted InvoiceSubmitted ReceiptReported ReceiptReturned BankEntryReported BankBalanceReported"
    " BankReportCorrected"
    " BounceReported BranchesListed PointsMapped ContingenciesListed FlowgatesListed PortfolioSubmitted"
    " CreditLimitChosen"
)
_JUDGEMENTS = "DatesPublished PricesExcluded PlanAgreed DefaultCarriedOver AuctionAnnounced"
# These name the people behind them, which only a token may do, or they are the market's rules or release its money.
_BY_NO_ONE = (
    "DecisionEntered DecisionApproved RulesAdopted ScenarioSet OperatorDescribed ControlsSet"
    " ReleaseRequested ReleaseWritten CoverCheckDue ServiceExcused ServiceReturned"
)

SENDERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_FACTS.split(), ("upstream_feed", "operator")),
    **dict.fromkeys(_JUDGEMENTS.split(), ("operator",)),
    **dict.fromkeys(_BY_NO_ONE.split(), ()),
}


def check_sender(who: Principal, inputs: Iterable[Input], market: Market) -> None:
    for offered in inputs:
        if "operator" not in who.roles and _redirects_payouts(offered, market):
            cause = f"only an operator may change or clear the bank details of {offered.key}; send them unchanged"
            raise Refusal(403, f"{_place(offered)}: {cause}.")
        if not set(roles := SENDERS.get(type(offered).__name__, ())) & set(who.roles):
            place = _place(offered)
            if roles:
                raise Refusal(403, f"{place}: this table needs the role {' or '.join(roles)}.")
            raise Refusal(403, f"{place}: this table names who acted, so it is not taken as rows. See /decisions.")


def _redirects_payouts(offered: Input, market: Market) -> bool:
    if not isinstance(offered, ParticipantRegistered):
        return False
    return market.participants.get(offered.participant_id, offered).bank_details != offered.bank_details


def _place(offered: Input) -> str:
    return str(offered.source).rpartition("/")[2]
