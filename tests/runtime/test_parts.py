"""Messages that span several Kafka records."""

from types import SimpleNamespace

import pytest

from wattfall_runtime.kafka.parts import Assembler


def part(message, index, count):
    headers = {"message": message, "index": str(index), "count": str(count)}
    return SimpleNamespace(
        headers=[(name, it.encode()) for name, it in headers.items()], value=f"{message}{index}".encode()
    )


def test_the_parts_of_two_authors_may_interleave():
    assembler = Assembler()
    whole = [assembler.add(it) for it in (part("a", 0, 2), part("b", 0, 2), part("b", 1, 2), part("a", 1, 2))]
    assert [it and it.data for it in whole] == [None, None, b"b0b1", b"a0a1"]


def test_a_message_whose_start_was_passed_is_refused_and_not_waited_for():
    assembler = Assembler()
    assert assembler.add(part("a", 1, 3)) is None
    with pytest.raises(ValueError, match="first parts are missing"):
        assembler.add(part("a", 2, 3))
