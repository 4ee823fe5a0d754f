"""Provisional exposure has the figures that credit goes on to record, but for those that need a new valuation."""

from collections import Counter

import pytest

from simulator.market import InventedMarket
from simulator.quiet import QuietRun
from simulator.seed import services_of
from wattfall_core.events.credit import ExposureAssessed
from wattfall_core.packing import pack
from wattfall_runtime.chain import Chain
from wattfall_runtime.worker import Worker, installed_service


def seed_with_credit(is_in_force):
    markets = map(InventedMarket, range(100))
    return next(it for it in markets if "credit" in it.followers and it.is_in_force == is_in_force)


@pytest.mark.parametrize(("is_in_force", "method"), [(False, "simplified"), (True, "protocols_2026")])
def test_a_provisional_row_is_the_final_one_unless_the_crrs_or_the_forecast_moved(is_in_force, method):
    with services_of(market := seed_with_credit(is_in_force)):
        written = QuietRun(market).play().journal.entries
    chain, worker, compared = Chain(), Worker(installed_service("credit")), Counter()
    credit, preview, names, shown = worker.service, None, set(), {}
    for entry in (it for each in written for it in chain.offer(each)):
        if not entry.follows:
            names.update(
                it for event in entry.events(preview.consumes) for it in preview.apply(event)
            ) if preview else 0
        elif entry.place.author == "credit":
            shown, names = {name: preview.render(name) for name in names}, set()
        worker.read(entry)
        if entry.place.turn >= 10 and not entry.follows and (not preview or entry.place.turn % 100 == 0):
            preview = credit.preview()  # in the middle of a turn, whose events credit has not yet taken in
        if entry.follows and ExposureAssessed in entry.kinds:
            finals = {(it.collection, it.key): it.body for it in worker.documents() if it.collection == "exposure"}
            for name, row in ((name, row) for name, row in shown.items() if row):
                final = finals[name]
                assert (row["provisional"], final["provisional"]) == ("yes", "")
                assert (row["past_due"], row["security"]) == (final["past_due"], final["security"])
                if all(row[it] == final[it] for it in ("fceobl", "fceopt", "uplift", "unpriced_points")):
                    assert row | {"auction_credit": "", "provisional": ""} == final | {"auction_credit": ""}
                    compared[row["method"], row["past_due"] != "0.00"] += 1
            shown = {}
    assert compared[method, True] and compared[method, False]


def test_looking_ahead_leaves_the_service_as_it_was():
    with services_of(market := seed_with_credit(True)):
        written = QuietRun(market).play().journal.entries
    chain, worker = Chain(), Worker(installed_service("credit"))
    entries = [it for each in written for it in chain.offer(each)]
    for entry in entries[: len(entries) // 3]:
        worker.read(entry)
    worker.service.changes.forget()
    before, preview = pack(worker.service), worker.service.preview()
    later = (it for entry in entries[len(entries) // 3 :] if not entry.follows for it in entry.events(preview.consumes))
    assert [row for event in later for name in preview.apply(event) if (row := preview.render(name))]
    assert pack(worker.service) == before
