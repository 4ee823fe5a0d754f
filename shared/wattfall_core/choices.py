"""What a service offers as the subject or the target of a decision."""

from typing import NamedTuple

from wattfall_core.money import Cents, dollars, plain


class Choice(NamedTuple):
    """An id that a decision may name. `about` says how it stands, and reads on from the amount if there is one."""

    value: str
    amount: Cents | None = None
    about: str = ""
    is_likely: bool = False  # the books point to it, so a form may fill it in

    def has(self, text: str) -> bool:
        """Whether a search for this text finds it, in any case, and with or without an amount's separators."""
        if not text:
            return True
        amounts = "" if self.amount is None else f"{plain(self.amount)} {dollars(self.amount)}"
        return text.casefold() in f"{self.value} {amounts} {self.about}".casefold()
