"""Which inputs a caller may send as rows or files."""

from collections.abc import Iterable

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.market import Market
from wattfall_gateway.access.principals import Principal
from wattfall_gateway.errors import Refusal

_ROLES = {"upstream": ("upstream_feed", "operator"), "operator": ("operator",), "nobody": ()}


def check_sender(who: Principal, inputs: Iterable[Input], market: Market) -> None:
    for offered in inputs:
        if "operator" not in who.roles and _redirects_payouts(offered, market):
            cause = f"only an operator may change or clear the bank details of {offered.key}; send them unchanged"
            raise Refusal(403, f"{_place(offered)}: {cause}.")
        if not set(roles := _ROLES[offered.sent_by]) & set(who.roles):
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
