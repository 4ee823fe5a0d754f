"""The targets without atheris, so that they stay fit to run."""

import random

import pytest

from fuzzing.mutations import mutated
from fuzzing.targets import TARGETS
from fuzzing.trial import trial
from wattfall_core.problems import BadInput, Problem


@pytest.mark.parametrize("name", TARGETS)
def test_each_seed_is_read(name, tmp_path):
    seeds = TARGETS[name].seeds()
    assert seeds
    for seed in seeds:
        outcome = trial(TARGETS[name].read, seed, tmp_path)
        assert outcome.is_read, f"{outcome.detail}\n{seed}"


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
