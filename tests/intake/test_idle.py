"""Who is left out of a job. That nobody left out had work is checked in every test's market, by `idle_check`."""

import asyncio
from datetime import date

import pytest

from support import Market
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import CycleOpened, DefaultsChanged
from wattfall_core.events.turns import JobDue, ServiceIdle, ServiceSubscribed, TurnOpened
from wattfall_core.times import at
from wattfall_core.timetable import answerers
from wattfall_intake.idle import IdleServices
from wattfall_payments.service import Payments
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.worker import installed_service, service_names

MONDAY, FRIDAY = date(2025, 3, 3), date(2025, 3, 7)
INVOICES = "D1 dam 2025-03-03 A 300\nD2 dam 2025-03-03 C -300"


def idle_until_friday(*services):
    idle = IdleServices()
    for service in services:
        idle._service_subscribed(ServiceSubscribed(service=service, events=("CycleOpened", "JobDue", "TurnOpened")))
        idle._service_idle(ServiceIdle(service=service, until=dict.fromkeys(("opening", "uplift", "cut_off"), FRIDAY)))
    return idle


def asked(idle, job, day=MONDAY, **more):
    opening = [TurnOpened(time=at(day)), JobDue(day=day, job=job, **more)]
    return " ".join(idle.left_to_ask(answerers(opening), opening))


@pytest.mark.parametrize(
    ("idle", "job", "expected"),
    [
        ("uplift payments", "uplift", ""),
        ("uplift", "uplift", "payments"),
        ("payments", "uplift", "uplift payments"),  # it opens whatever uplift invoices
        ("payments", "cut_off", "auctions"),
        ("auctions", "opening", "auctions payments auctions"),
        ("payments", "due", "payments"),  # of which it has said nothing
    ],
)
def test_all_from_the_first_that_may_have_work_are_asked(idle, job, expected):
    assert asked(idle_until_friday(*idle.split()), job) == expected


def test_all_are_asked_on_the_day_given_and_after_a_failure():
    idle = idle_until_friday("uplift", "payments", "auctions")
    assert asked(idle, "uplift", FRIDAY) == asked(idle, "uplift", again=True) == "uplift payments"
    assert asked(idle, "cut_off", without=("auctions",)) == "payments"


@pytest.mark.parametrize(
    ("author", "kinds", "expected"),
    [
        ("intake", [TurnOpened, JobDue], ""),
        ("balancing", [DefaultsChanged], ""),
        ("balancing", [CycleOpened], "uplift payments"),
        ("balancing", [Event], "uplift payments"),  # of a newer release
        ("payments", [DefaultsChanged], "payments"),
        ("payments", [], ""),
    ],
)
def test_news_ends_idleness(author, kinds, expected):
    idle = idle_until_friday("uplift", "payments")
    idle.overhear(author, kinds)
    assert asked(idle, "uplift") == expected


async def days_asked(market, service):
    with reading(market.store) as connection:
        openings = [it async for it in SqliteJournal(connection).read() if it.plan and service in it.plan.answerers]
    return [str(due.day) for it in openings for due in it.each(JobDue)]


def test_a_quiet_market_asks_once_a_week_and_when_the_month_or_the_rules_change(tmp_path):
    settings = '[parameters]\nuplift_cap = { 2025-03-20 = "1" }'
    market = Market(tmp_path, settings, invoices=INVOICES, receipts="W1 2025-03-04T09:00 A 300 D1").play("2025-04-02")
    days = asyncio.run(days_asked(market, "uplift"))
    assert [it for it in days if it > "2025-03-07"] == [
        "2025-03-10",
        "2025-03-17",
        "2025-03-20",
        "2025-03-27",
        "2025-04-01",
    ]


def test_any_decision_that_is_carried_out_wakes_every_service():
    """It is how an operator has an upgraded service asked at once, in a market where nothing happens."""
    assert all(DecisionCarriedOut in installed_service(it).consumes for it in service_names())


def test_an_agenda_that_forgets_a_rule_fails_any_test_that_reaches_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Payments, "agenda", lambda self: [])
    with pytest.raises(AssertionError, match="payments was left out of the due job of 2025-03-06"):
        Market(tmp_path, invoices=INVOICES).play("2025-03-07")


@pytest.mark.parametrize(
    ("idle", "job", "expected"),
    [("payments", "uplift", ("payments",)), ("uplift", "uplift", ()), ("auctions payments", "opening", ())],
)
def test_idle_services_at_the_end_of_a_job_only_stand_by(idle, job, expected):
    opening = [TurnOpened(time=at(MONDAY)), JobDue(day=MONDAY, job=job)]
    assert idle_until_friday(*idle.split()).standing_by(answerers(opening), opening) == expected
