"""The tables of a network model."""

import pytest


@pytest.mark.parametrize(
    ("text", "code", "row", "column"),
    [
        ("point,bus\nA,1\nA,1\n", "repeated", 3, "bus"),
        ("point,bus,weight\nA,1,0\n", "bad_value", 2, "weight"),
        ("flowgate,from_bus,to_bus\nG,1,2\nG,2,3\n", "repeated", 3, "flowgate"),
        ("from_bus,to_bus,reactance,rating\n1,1,0.1,5\n", "bad_row", 2, "to_bus"),
        ("from_bus,to_bus,reactance,rating\n1,2,0.1,\n", "missing_value", 2, "rating"),
        ("from_bus,to_bus,reactance,rating\n1,2,,5\n", "missing_value", 2, "reactance"),
        ("contingency,from_bus,to_bus,circuit\nC,1,2,ABC\n", "bad_value", 2, "circuit"),
        ("point,bus,weight\nHUB,1,\nHUB,2,0.75\nWEST,3,\n", "missing_value", 2, "weight"),
        ("point,bus\nHUB,1.23457E+11\n", "bad_value", 2, "bus"),
        ("point,bus\nHUB,1.5\n", "bad_value", 2, "bus"),
    ],
)
def test_a_faulty_table(folder, text, code, row, column):
    assert folder.fault({"table.csv": text}) == (code, "table.csv", row, column)
