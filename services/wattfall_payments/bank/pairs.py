"""Which entries of two reports are the same movement, where their references do not say."""

from collections.abc import Callable, Sequence

from wattfall_core.bank_text import account_key, words_of
from wattfall_core.events.inputs.bank import BankEntryReported

_MOST_COMPARED = 40_000  # in one round, so that a thousand equal payments stay quick


def likeliest_pairs(
    ours: Sequence[BankEntryReported],
    theirs: Sequence[BankEntryReported],
    may_pair: Callable[[int, int], bool] = lambda _, __: True,
) -> list[tuple[int, int]]:
    """Positions among entries of one day and amount, the most alike first. Two senders' entries never pair."""
    if not (ours and theirs):
        return []
    left, right = ({n: (it.party_accounts, _marks(it)) for n, it in enumerate(side)} for side in (ours, theirs))
    pairs: list[tuple[int, int]] = []
    while left and right:
        others, reach, before = list(right), _MOST_COMPARED // len(left) + 1, len(pairs)
        scored = [
            (-len(marks & right[other][1]) / (len(marks | right[other][1]) or 1), one, other)
            for place, (one, (accounts, marks)) in enumerate(left.items())
            for other in others[max(0, place - reach) : place + reach]
            if not _are_other(accounts, right[other][0]) and may_pair(one, other)
        ]
        for _, one, other in sorted(scored):
            if one in left and other in right:
                pairs.append((one, other))
                del left[one], right[other]
        if len(pairs) == before:
            break
    return pairs


def have_other_parties(one: BankEntryReported, other: BankEntryReported) -> bool:
    return _are_other(one.party_accounts, other.party_accounts)


def _are_other(ours: set[str], theirs: set[str]) -> bool:
    return bool(ours and theirs) and ours.isdisjoint(theirs)


def _marks(entry: BankEntryReported) -> set[str]:
    return set(words_of(f"{entry.bank_reference} {entry.reference} {entry.party_name} {entry.text}")) | {
        account_key(entry.party_account)
    }
