"""A payment file has the postal addresses that a wire needs, in the letters that it can carry."""

import json

import pytest
from lxml import etree

from bank_support import OPERATOR, BankMarket, bai2, line
from documents_support import needs_public_data, schema
from support import wattfall

ADDRESS = 'street = "1 Exchange Plaza"\ncity = "Meadowvale"\nstate = "TX"\npostal_code = "78005"\ncountry = "U.S.A."\n'
LONG = "é" * 90
PEOPLE = f"""participant_id,name,role,counter_party,routing_number,account_number,street,city,state,postal_code,country
A,Alder,qse,ALDER,021000021,70001010,,,,,
B,Birch,qse,BIRCH,021000021,70002020,,Larkfield,,,Atlantis
C,Peñasco Eólica \u2013 L\u2019Étoile & Søn <Ltd>,qse,CEDAR,021000021,70003030,5 Rue {LONG},Montréal,QC,H2X 1Y4,Canada
E,\u200b電力,qse,ELM,021000021,70004040,,,,,
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    market = BankMarket(tmp_path_factory.mktemp("addresses"), OPERATOR + ADDRESS).put("participants.csv", PEOPLE)
    market.put("6.bai", bai2("2025-03-06", line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B")))
    assert market.play("2025-03-07").release().returncode == 0
    return market


@pytest.fixture(scope="module")
def file(market):
    [path] = market.out.iterdir()
    return path


def parties(file, role):
    return [[it.text for it in party.iter() if not len(it)] for party in etree.parse(file).iterfind(f".//{{*}}{role}")]


def test_each_party_has_the_address_that_is_known(file):
    assert parties(file, "Dbtr") == [["Market Operator", "1 Exchange Plaza", "78005", "Meadowvale", "TX", "US"]]
    assert parties(file, "Cdtr") == [
        ["Penasco Eolica - L'Etoile & Son <Ltd>", "5 Rue " + "e" * 64, "H2X 1Y4", "Montreal", "QC", "CA"],
        ["DianLi"],
    ]
    assert file.read_bytes().isascii()


@needs_public_data
def test_the_file_is_valid(file):
    schema("pain.001.001.09").validate(str(file))


def test_validate_names_an_address_that_no_wire_can_carry(market):
    told = wattfall("validate", market.folder, "--store", market.store, "--format", "json")
    partial = [(it["file"], it["row"]) for it in json.loads(told.stdout) if it["code"] == "partial_address"]
    assert partial == [("participants.csv", "3")]


@needs_public_data
def test_the_starter_markets_file_is_valid_and_has_every_address(tmp_path):
    store = "--store", tmp_path / "store"
    wattfall("init", tmp_path / "market")
    wattfall("run", tmp_path / "market", "--until", "2025-03-31", *store)
    assert wattfall("release", "--out", tmp_path / "out", *store).returncode == 0
    [file] = (tmp_path / "out").iterdir()
    schema("pain.001.001.09").validate(str(file))
    assert {it[-1] for role in ("Dbtr", "Cdtr") for it in parties(file, role)} == {"US"}
