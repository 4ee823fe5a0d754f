"""The targets without atheris, so that they stay fit to run."""

import random

import pytest

from fuzzing import desk_seeds, market_seeds, seeds
from fuzzing.mutations import mutated
from fuzzing.targets import TARGETS
from fuzzing.trial import trial
from wattfall_core.problems import BadInput, Problem
from wattfall_tables.catalogue import all_tables
from wattfall_tables.files import read_bytes
from wattfall_tables.findings import Findings


@pytest.mark.parametrize("name", TARGETS)
def test_each_seed_is_read(name, tmp_path):
    seeds = TARGETS[name].seeds()
    assert seeds
    for seed in seeds:
        outcome = trial(TARGETS[name].read, seed, tmp_path)
        assert outcome.is_read, f"{outcome.detail}\n{seed}"


def test_each_table_has_a_seed():
    files = [*seeds.tables(), *market_seeds.tables(), *seeds.paths()]
    files += (data for it in (*seeds.uploads(), *desk_seeds.folders()) for _, data in seeds.split(it))
    grids = (grid for it in files for grid in read_bytes(it, "a.csv", Findings(), all_tables()))
    assert {it.name for it in all_tables()} - {it.header.table.name for it in grids if it.header.fit[0]} == set()


def refusing(*causes):
    def read(data, folder):
        raise BadInput(Problem("a.csv", it) for it in causes)

    return read


def spinning(data, folder):
    while True:
        pass


@pytest.mark.parametrize(
    ("read", "fault"),
    [
        (refusing("is empty"), ""),
        (refusing(), "a refusal with no problem"),
        (refusing(""), "a message with no place or no cause"),
        (refusing("list index out of range"), "a message in Python's words"),
        (lambda data, _: data[0], "IndexError in"),
        (spinning, "Hang in"),
    ],
)
def test_all_but_a_clear_refusal_is_a_fault(read, fault, tmp_path):
    outcome = trial(read, b"", tmp_path, most_seconds=0.05 if read is spinning else 5)
    assert outcome.fault.startswith(fault) and bool(outcome.fault) == bool(fault) and not outcome.is_read


def test_mutations_change_a_table_and_often_leave_it_readable(tmp_path):
    read, seeds = TARGETS["table"].read, TARGETS["table"].seeds()
    changed = {mutated(seeds[0], random.Random(it), seeds) for it in range(50)} - {seeds[0]}
    assert len(changed) > 35 and {trial(read, it, tmp_path).is_read for it in changed} == {True, False}
