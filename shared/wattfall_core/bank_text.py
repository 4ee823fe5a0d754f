"""Ids and account numbers as they come back from a bank: in capitals, with their punctuation lost or changed."""

import re
from itertools import pairwise

_WORD = re.compile(r"[^\W_]+")


def words_of(text: str) -> list[str]:
    return _WORD.findall(text.upper())


def words_and_joins(text: str) -> list[str]:
    """The text's words, and each two neighbours joined, since a bank may wrap its lines within a word."""
    words = words_of(text)
    return [*words, *map("".join, pairwise(words))]


def squashed(text: str) -> str:
    """The text's letters and digits alone, in capitals."""
    return "".join(words_of(text))


def account_key(number: str) -> str:
    """An account number in the form in which it is compared. Banks pad one with zeros, and spreadsheets strip them."""
    key = squashed(number)
    return key.lstrip("0") or key[:1]
