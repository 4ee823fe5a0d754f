"""Holds the codes that the source gives to the tables that declare them, by reading its syntax."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.problems import CODES, WARNING_CODES
from wattfall_gateway.errors import ERROR_CODES

ROOT = Path(__file__).parents[2]
SOURCE = {
    path.relative_to(ROOT): ast.parse(path.read_text())
    for top in ("shared", "services")
    for path in (ROOT / top).rglob("*.py")
}
# What makes a Problem whose code is `invalid` unless one is given, with the place of that argument.
DEFAULTING = {"Problem": None, "Caution": None, "ReusedId": None, "FailedLookup": None, "BadInclude": None}
DEFAULTING |= {"problem": 2, "findings.add": 4}


def nodes(tree, kind):
    return (it for it in ast.walk(tree) if isinstance(it, kind))


def name_of(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def code_positions():
    """The place of the parameter `code` in each function and constructor that has one, by name."""
    positions = defaultdict(set)
    for tree in SOURCE.values():
        for owner in nodes(tree, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            for function in (it for it in owner.body if isinstance(it, ast.FunctionDef | ast.AsyncFunctionDef)):
                arguments = [it for it in function.args.args if it.arg not in ("self", "cls")]
                names = [it.arg for it in arguments]
                if any(ast.unparse(it) == "code: str" for it in arguments):  # a charge type is a code too
                    positions[owner.name if function.name == "__init__" else function.name].add(names.index("code"))
    return positions


POSITIONS = code_positions()


def literals(value):
    if isinstance(value, ast.IfExp):
        return literals(value.body) + literals(value.orelse)
    return [value.value] if isinstance(value, ast.Constant) and isinstance(value.value, str) else []


def assigned(target, value):
    """The literals that an assignment gives to `code`, alone or in a tuple."""
    if isinstance(target, ast.Tuple) and isinstance(value, ast.IfExp):
        return assigned(target, value.body) + assigned(target, value.orelse)
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return [it for pair in zip(target.elts, value.elts, strict=False) for it in assigned(*pair)]
    return literals(value) if getattr(target, "id", "") == "code" else []


def codes_in(node):
    """The literal codes of one call, assignment or list of parameters."""
    match node:
        case ast.Call():
            named = [code for it in node.keywords if it.arg == "code" for code in literals(it.value)]
            placed = [
                code for n in POSITIONS.get(name_of(node), ()) for it in node.args[n : n + 1] for code in literals(it)
            ]
            return named + [it for it in placed if " " not in it]  # two methods of one name may put the cause there
        case ast.Assign():
            return assigned(node.targets[0], node.value)
        case ast.AnnAssign():
            return assigned(node.target, node.value)
        case ast.arguments():
            defaults = (
                *zip(node.args[::-1], node.defaults[::-1], strict=False),
                *zip(node.kwonlyargs, node.kw_defaults, strict=True),
            )
            return [code for name, default in defaults if name.arg == "code" for code in literals(default)]
    return []


@cache
def given(tree):
    """Each literal code with its node. A blank one is none, and a number is a BAI2 record's."""
    return [(code, node) for node in ast.walk(tree) for code in codes_in(node) if code and not code.isdecimal()]


def undeclared(package, tree):
    own = {f"wattfall_{name}": it.refusals for name, it in DECLARATIONS.items()}
    own["wattfall_gateway"] = {*ERROR_CODES, *own["wattfall_auctions"]}  # it takes bids on behalf of auctions
    known = {*CODES, *WARNING_CODES, *own.get(package, ())}
    return [
        code
        for code, node in given(tree)
        if code not in (WARNING_CODES if isinstance(node, ast.Call) and name_of(node) in ("warn", "Caution") else known)
    ]


def uncoded(tree):
    """The lines that make a Problem and leave its code to the default."""
    return [
        call.lineno
        for call in nodes(tree, ast.Call)
        for name, position in DEFAULTING.items()
        if name_of(call) == name.rpartition(".")[2] and ast.unparse(call.func).endswith(name)
        if not any(it.arg in ("code", None) for it in call.keywords) and (not position or len(call.args) <= position)
    ]


def test_every_code_in_the_source_is_declared():
    assert {str(path): codes for path, tree in SOURCE.items() if (codes := undeclared(path.parts[1], tree))} == {}


def test_every_problem_is_given_a_code():
    assert {str(path): lines for path, tree in SOURCE.items() if (lines := uncoded(tree))} == {}


def test_every_code_of_a_problem_or_a_warning_is_given_somewhere():
    assert {*CODES, *WARNING_CODES} - {code for tree in SOURCE.values() for code, _ in given(tree)} == set()


def test_no_warning_has_the_code_of_a_refusal():
    own = (code for it in DECLARATIONS.values() for code in it.refusals)
    assert WARNING_CODES.keys() & {*CODES, *ERROR_CODES, *own} == set()


@pytest.mark.parametrize(
    "line",
    [
        "Problem(file, cause, code='slip')",
        "findings.add(file, cause, row, column, 'slip')",
        "row.refuse('amount', 'is wrong', 'slip')",
        "sheet.refuse(row, 'amount', 'is wrong', 'slip')",
        "Refusal('slip', cause)",
        "code = 'bad_value' if text else 'slip'",
        "cause, code = ('is long', 'too_large') if text else ('is blank', 'slip')",
        "def refuse(cause, code='slip'): ...",
    ],
)
def test_a_slip_is_found_however_the_code_is_given(line):
    assert undeclared("wattfall_payments", ast.parse(line)) == ["slip"]


def test_so_is_a_code_from_the_wrong_table_or_none():
    assert undeclared("wattfall_intake", ast.parse("Caution(file, cause, code='bad_row')")) == ["bad_row"]
    assert undeclared("wattfall_intake", ast.parse("DecisionRefused(code='not_frozen')")) == ["not_frozen"]
    assert uncoded(ast.parse("Problem(file, cause)\nit.source.problem(cause)\nself._findings.add(a, b)")) == [1, 2, 3]
