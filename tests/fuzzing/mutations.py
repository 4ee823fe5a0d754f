"""Changes to whole values and lines. libFuzzer's own are to bytes, and seldom leave a file well formed."""

import re

_VALUE = re.compile(rb'[^,;\t\r\n"<>=\[\]{} ]+')
_STRING_OR_VALUE = re.compile(rb'"[^"\n]*"|[-\w.]+')
_AWKWARD = [
    *(
        it.encode()
        for it in r"""
        0 -0 -1 1 2 25 0.001 1e-400 1e400 1e999999999999 nan inf -Inf 4294967296 9223372036854775808 999999999999999.99
        ١٢ ² ß İ ﷺ \u0000 \u001b \ud800 &#10; #N/A true null [] {} [[]] {"a":1} "" - . .. / % $-
        2000-01-01 2099-12-31 2099-12 2000-01 0001-01-01 9999-12-31 2024-02-29 2025-03-09 2025-11-02 991231 000101
        2099-12-31T23:59:59-23:59 2000-01-01T00:00+23:59 0001-01-01T00:00:00+23:59 9999-12-31T23:59:59-23:59
        2025-03-09T02:30 2025-11-02T01:30 24:00 23:59:60 02:00 2400 9999 XFD1048576 A0
        """.split()  # noqa: SIM905
    ),
    *(
        b"",
        b" ",
        b"\0",
        b"\x1b",
        b"\xff",
        b"\n",
        b'"',
        b"9" * 5000,
        b"a" * 3000,
        b"[" * 1500,
        b"0." + b"0" * 5000 + b"1",
    ),
]


def mutated(data, dice, others):
    """`others` are seeds to borrow from."""
    for _ in range(dice.choice((1, 1, 1, 1, 2))):
        data = dice.choice((_value, _value, _value, _value, _lines))(data, dice, dice.choice(others))
    return data


def _value(data, dice, other):
    pattern = dice.choice((_VALUE, _VALUE, _STRING_OR_VALUE))
    if not (values := list(pattern.finditer(data))):
        return other
    old, new = (
        dice.choice(values),
        dice.choice(dice.choice((_AWKWARD, _AWKWARD, pattern.findall(data + other))) or _AWKWARD),
    )
    if dice.random() < 0.2 and len(new) < 100:
        return data.replace(old[0], new)  # so that totals, tags and references still agree
    return data[: old.start()] + new + data[old.end() :]


def _lines(data, dice, other):
    lines = data.splitlines(keepends=True) or [b""]
    at, own = dice.randrange(len(lines)), dice.choice(lines)
    borrowed = dice.choice(other.splitlines(keepends=True) or lines)
    lines[at : at + 1] = dice.choice(([], [own], [lines[at], own], [lines[at], borrowed]))
    return b"".join(lines)
