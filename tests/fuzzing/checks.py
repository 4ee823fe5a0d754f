"""What targets require of a parser, beyond a clear refusal."""

import re
from contextlib import contextmanager

from wattfall_core.events.base import decode, encode


def stored(inputs):
    """What was read must come back from the journal as it went in."""
    for it in inputs:
        assert decode(encode(it)) == it, f"{type(it).__name__} changes when it is stored"
    return inputs


@contextmanager
def in_our_words():
    """The parser of one value may refuse it, with the end of a sentence that begins with that value."""
    try:
        yield
    except ValueError as error:
        assert re.match("(is|has|must|could|looks|mixes|happens|never|holds) ", str(error)), "not our own wording"
