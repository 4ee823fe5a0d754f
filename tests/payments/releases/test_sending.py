"""Payment instructions, each released once."""

import asyncio
import shutil
from contextlib import suppress

import pytest
from lxml import etree
from typer.testing import CliRunner

from bank_support import CYCLE, OPERATOR, BankMarket, bai2, camt, detail, entry, line, refused
from support import Market, pays_on_time
from wattfall.cli import app
from wattfall.cli.options import Target
from wattfall.cli.releasing import send
from wattfall_payments.releases.pain001 import NAMESPACE
from wattfall_payments.releases.sending import Outbox
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

PAYDAY, MONDAY, MESSAGE = "2025-03-07", "2025-03-10", "WF20250307R000001"
PAID = bai2("2025-03-06", line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B"), opening=0)
ELM_CHANGED = [f"bank_details_changed participants.{it}.1" for it in ("E", "EC")]  # the controls are off


@pytest.fixture
def market(tmp_path):
    return BankMarket(tmp_path).put("6.bai", PAID).play(PAYDAY, audited=False)


def release(market, again=""):
    asyncio.run(send(Target(market.store), market.out, again))
    return market


def texts(path, where):
    return [it.text for it in etree.parse(path).iterfind(f".//{where}", {None: NAMESPACE})]


def states(market):
    return market.lines("instructions", "participant_id amount state")


def files(market):
    return sorted(it.name for it in market.out.iterdir())


def test_the_command_releases_what_is_ready_once(market):
    head = market.audit().head
    preview = market.release("--dry-run")
    assert "Would release 2 instructions for $1,000.00" in preview.stdout
    assert market.audit().head == head and not market.out.exists()

    assert f"Released 2 instructions for $1,000.00: {market.out / MESSAGE}.xml" in market.release().stdout
    file = market.out / f"{MESSAGE}.xml"
    assert texts(file, "GrpHdr/CtrlSum") == ["1000.00"] and texts(file, "GrpHdr/NbOfTxs") == ["2"]
    assert texts(file, "InstdAmt") == ["700.00", "300.00"]
    assert texts(file, "CdtrAcct/Id/Othr/Id") == ["70003030", "70004040"]
    assert texts(file, "DbtrAcct/Id/Othr/Id") == ["5550001"]
    assert texts(file, "EndToEndId") == market.lines("instructions", "instruction_id")

    file.unlink()  # as the bank's uploader does
    assert files(release(market.play(MONDAY))) == []
    assert states(market) == ["C 700.00 released", "E 300.00 released"]


def test_an_instruction_is_a_days_payouts_less_what_was_withheld(tmp_path):
    more = """
        R1 rtm 2025-03-03 A 90 - 40
        R2 rtm 2025-03-03 C -50
        D1 dam 2025-02-24 E 100
        D2 dam 2025-02-24 H -100
    """
    market = BankMarket(tmp_path, pays_on_time(ELM="2025-01-01") + OPERATOR, invoices=CYCLE + more).play(PAYDAY)
    assert states(market) == ["C 750.00 ready", "E 200.00 ready"]
    assert all(len(it) <= 35 and it.isalnum() for it in market.lines("instructions", "instruction_id"))


def test_a_study_has_no_alerts_and_one_document_a_day(tmp_path):
    market = Market(tmp_path, pays_on_time(), invoices=CYCLE).play(MONDAY)
    assert states(market) == ["C 700.00 no_bank_details", "E 300.00 no_bank_details"]
    assert market.alerts() == []
    with reading(market.store) as connection:
        assert len(asyncio.run(SqliteStatus(connection).listing("instructions"))) == 1


def test_a_payee_waits_for_its_bank_details(tmp_path):
    market = release(BankMarket(tmp_path).register(E="").put("6.bai", PAID).play(PAYDAY))
    assert states(market) == ["C 700.00 released", "E 300.00 no_bank_details"]
    assert market.alerts() == ["no_bank_details payees"]

    release(market.register(E="1234-5678").play(MONDAY))
    assert texts(market.out / "WF20250310R000002.xml", "CdtrAcct/Id/Othr/Id") == ["12345678"]
    assert states(market) == ["C 700.00 released", "E 300.00 released"] and market.alerts() == ELM_CHANGED


def test_the_file_can_be_written_again_as_it_was(market):
    file = release(market).out / f"{MESSAGE}.xml"
    first = file.read_bytes()
    file.unlink()
    release(market.register(C="999999999").play(MONDAY), again=MESSAGE)
    assert file.read_bytes() == first
    assert refused(release, market, again="WF1").code == "unknown_release"


class Crash(Exception):
    pass


@pytest.mark.parametrize(
    ("where", "step", "calls", "done"),
    [
        (SqliteStatus, "put", 2, False),  # the release is in the journal, and in no report
        (Outbox, "stage", 2, False),
        (Outbox, "stage", 2, True),
        (SqliteStatus, "put", 3, False),
        (Outbox, "deliver", 1, False),
        (Outbox, "deliver", 1, True),
    ],
)
def test_a_run_that_stops_anywhere_gives_the_bank_one_file(market, monkeypatch, where, step, calls, done):
    real, made, uploaded = getattr(where, step), [], []

    def crashing(*arguments):
        made.append(step)
        result = real(*arguments) if done or len(made) < calls else None
        if len(made) == calls:
            raise Crash
        return result

    def upload():
        for path in market.out.glob("*.xml"):
            uploaded.extend(texts(path, "InstdAmt"))
            path.unlink()

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(where, step, crashing)
        release(market)
    for _ in range(2):
        upload()
        release(market)
    assert uploaded == ["700.00", "300.00"] and files(market) == []
    assert market.lines("releases", "message_id state") == [f"{MESSAGE} written"]


def test_a_release_with_no_file_raises_an_alert(market, monkeypatch):
    with monkeypatch.context() as patch, suppress(Crash):
        patch.setattr("wattfall_payments.releases.sending.pain001", lambda _: (_ for _ in ()).throw(Crash))
        release(market)
    assert market.play(MONDAY).alerts() == [f"release_not_written {MESSAGE}"]
    assert files(release(market)) == [f"{MESSAGE}.xml"] and market.alerts() == []


def test_a_restored_store_releases_nothing_again(market, tmp_path):
    CliRunner().invoke(app, ["export", str(tmp_path / "backup"), "--store", str(release(market).store)])
    shutil.rmtree(market.store), shutil.rmtree(market.out)
    CliRunner().invoke(app, ["import", str(tmp_path / "backup"), "--store", str(market.store)])
    assert states(release(market)) == ["C 700.00 released", "E 300.00 released"] and not market.out.exists()


def test_books_that_are_played_afresh_learn_from_the_bank_what_was_paid(market):
    debits = [line(-int(float(it["amount"])), it["instruction_id"]) for it in release(market).rows("instructions")]
    shutil.rmtree(market.store)
    problem = refused(release, market.play(PAYDAY))
    assert (problem.file, problem.code) == (str(market.out / f"{MESSAGE}.xml"), "conflict")
    shutil.rmtree(market.store)
    release(market.put("7.bai", bai2(PAYDAY, *debits)).play(PAYDAY))
    assert states(market) == ["C 700.00 debited", "E 300.00 debited"] and market.rows("releases") == []


def test_nothing_is_recorded_if_the_file_could_not_be_written(tmp_path):
    market = BankMarket(tmp_path, "").put("6.bai", PAID).play(PAYDAY)
    assert refused(release, market).code == "operator_account"
    market.set(OPERATOR).play(PAYDAY).out = market.folder / "6.bai" / "out"
    with pytest.raises(OSError, match="cannot be written to"):
        release(market)
    assert states(market) == ["C 700.00 ready", "E 300.00 ready"]


def test_names_stay_text(market):
    listed = (market.folder / "participants.csv").read_text()
    listed = listed.replace("Cedar Energy LLC", "<script>&amp;</script>").replace("Elm Energy LLC", "=SUM(A1)")
    release(market.put("participants.csv", listed).play(PAYDAY))
    assert texts(market.out / f"{MESSAGE}.xml", "Cdtr/Nm") == ["<script>&amp;</script>", "=SUM(A1)"]


@pytest.mark.parametrize(
    ("debits", "expected", "alerts"),
    [
        ([(-700, "")], ["debited", "released"], []),
        ([(-1000, f"BULK {MESSAGE}")], ["debited", "debited"], []),
        ([(-700, "{C}"), (-700, "{C}")], ["debited", "released"], [f"bank_entry_unmatched {PAYDAY}"]),
        ([(-299, "{E}")], ["released", "debited"], [f"bank_entry_unmatched {PAYDAY}"]),
    ],
)
def test_debits_find_their_instructions(market, debits, expected, alerts):
    ids = {it: market.instruction(it)["instruction_id"] for it in "CE"}
    lines = [line(amount, text.format(**ids)) for amount, text in debits]
    release(market).put("7.bai", bai2(PAYDAY, *lines)).play(PAYDAY)
    assert market.lines("instructions", "state") == expected and market.alerts() == alerts


def test_a_release_that_the_bank_never_debits_raises_an_alert(market):
    release(market).put("10.bai", bai2(MONDAY, opening=1000)).play(MONDAY)
    assert market.alerts() == [f"release_not_debited {MESSAGE}"]


def test_a_wire_that_bounces_is_still_owed(market):
    elm = release(market).instruction("E")["instruction_id"]
    returned = entry(MONDAY, 285, detail(end_to_end=elm), code="ICDT RRTN")
    market.put("7.bai", bai2(PAYDAY, line(-1000, MESSAGE), opening=1000))
    market.put("10.xml", camt(MONDAY, returned, balances=(0, 285))).play(MONDAY)
    assert states(release(market)) == ["C 700.00 debited", "E 300.00 bounced"] and len(files(market)) == 1
    assert (market.balance("bounced:E"), market.balance("cash:bounced")) == (-300, 300)
    assert market.lines("reconciliation", "bank ledger charges unexplained", date=MONDAY) == [
        "285.00 300.00 -15.00 0.00"
    ]
    assert market.alerts() == [f"payout_bounced {elm}"] and len(market.rows("receipts")) == 2


def test_a_bounce_of_no_instruction_raises_an_alert(market):
    market.add_table(f"bounced_instruction_id time\nWF1 {MONDAY}").play(MONDAY)
    assert market.alerts() == ["bounce_ignored WF1"] and market.balance("cash:bounced") == 0


def test_what_bounced_goes_again_under_the_same_id_to_the_new_account(market):
    elm = release(market).instruction("E")["instruction_id"]
    market.put("7.bai", bai2(PAYDAY, line(-1000, MESSAGE), opening=1000))
    market.add_table(f"bounced_instruction_id time reason\n{elm} {MONDAY}T09:00 closed").play(MONDAY)
    assert market.lines("instructions", "state note", participant_id="E") == ["bounced closed"]

    release(market.register(E="4242").decide("2025-03-11T09:00", "resend", elm).play("2025-03-11"))
    file = market.out / "WF20250311R000002.xml"
    assert (texts(file, "EndToEndId"), texts(file, "CdtrAcct/Id/Othr/Id")) == ([elm], ["4242"])

    # The bank's own word of the first bounce comes late, and is no second one.
    late = line(300, f"RETURN OF {elm}", code=266), line(-300, elm)
    market.put("11.bai", bai2("2025-03-11", *late, opening=0)).play("2025-03-12")
    assert states(market) == ["C 700.00 debited", "E 300.00 debited"] and market.alerts() == ELM_CHANGED
    assert market.lines("reconciliation", "ledger not_debited unexplained", date="2025-03-11") == ["0.00 0.00 0.00"]

    market.put("13.bai", bai2("2025-03-13", late[0], opening=0)).play("2025-03-13")
    assert market.instruction("E")["state"] == "bounced" and market.balance("bounced:E") == -300


def test_only_what_bounced_can_be_resent(market):
    market.decide(MONDAY, "resend", release(market).instruction("E")["instruction_id"]).play(MONDAY)
    assert market.lines("decisions", "code") == ["not_bounced"]
    assert states(market) == ["C 700.00 released", "E 300.00 released"]


def test_nothing_is_released_to_a_firm_that_has_since_been_frozen(market):
    release(market.decide(f"{PAYDAY}T15:00", "freeze", "ELM").play(PAYDAY))
    assert states(market) == ["C 700.00 released", "E 300.00 frozen"]
    market.decide(MONDAY, "unfreeze", "ELM").play(MONDAY)
    assert states(market) == ["C 700.00 released", "E 300.00 ready"]


def test_a_payee_that_was_paid_by_hand_is_not_paid_again(market):
    release(market.put("7.bai", bai2(PAYDAY, line(-300, "CACT: 70004040"))).play(PAYDAY))
    assert states(market) == ["C 700.00 released", "E 300.00 debited"]


def test_a_person_matches_or_dismisses_what_is_unmatched(market):
    debits = line(-325, "WIRE AND FEE", "R1"), line(-9, "CHECK", "R2")
    release(market).put("7.bai", bai2(PAYDAY, *debits, opening=1000)).play(PAYDAY)
    wire, check = (market.rows("bank-entries", amount=it)[0]["entry_id"] for it in ("-325.00", "-9.00"))
    cedar, elm = (market.instruction(it)["instruction_id"] for it in "CE")
    market.decide(MONDAY, "match", wire, cedar).decide(f"{MONDAY}T09:00", "match", wire, elm)
    market.decide(MONDAY, "dismiss", check).play(MONDAY)
    assert market.lines("decisions", "target code", state="refused") == [f"{cedar} entry_does_not_fit"]
    assert states(market) == ["C 700.00 released", "E 300.00 debited"]
    assert market.lines("reconciliation", "not_debited transfers charges unmatched", date=PAYDAY) == [
        "700.00 -9.00 -25.00 0.00"
    ]
    assert "bank_entry_unmatched" not in str(market.alerts())
