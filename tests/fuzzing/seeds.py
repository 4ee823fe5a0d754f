"""Good inputs for each target to start from. Most are the project's own example files."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date, datetime
from hashlib import sha256
from pathlib import Path

import xlsxwriter

import raw_cases as raw
from bank_support import bai2, camt, charge, detail, entry, line
from bidders import buy, portfolio_xml, sell
from ercot_xml import report_xml
from fuzzing import market_seeds
from wattfall_core.events.base import encode
from wattfall_intake.folder.reading import read_market
from wattfall_tables.catalogue import message_tables
from wattfall_tables.headers import find_header

FROZEN = Path(__file__).parents[1] / "released" / "0.1.0"
MARKETS = (FROZEN / "market", Path(__file__).parents[2] / "docs" / "examples" / "auction")
NEXT_FILE = b"\n--- "  # and then its name on the same line

_OTHER_TABLES = (
    "from_bus,to_bus,reactance,rating,emergency_rating,circuit,in_service,network\n1,2,0.1,100,120,1,yes,G\n3,,,,,,,G\n",
    "contingency,from_bus,to_bus,circuit,network\nC1,1,2,1,ring\nC1,2,3,1,ring\n",
    "flowgate,from_bus,to_bus\nF1,1,2\n",
    "counter_party,credit_limit,auction_id\nCLOVER,1000.00,JUL25\nDUNLIN,,\n",
    "entry_id,bank_account,booking_date,amount,time,kind\nE1,5550001,2025-03-03,-5.00,2025-03-03 09:00,charge\n",
    "bank_account,date,closing_balance\n5550001,2025-03-03,5.00\n",
    "auction_id,kind,completed,CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,"
    "ShadowPricePerMWH\nMAY25,monthly,2025-04-17,1,GANNET_C,OPT,BUY,HB_WEST,HB_NORTH,5/1/2025,5/31/2025,PeakWD,1,2\n",
    "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
    "11/02/2025,02:00,HB_WEST,1,N\n11/02/2025,02:00,HB_WEST,2,Y\n03/09/2025,04:00,HB_WEST,3,N\n",
    "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
    "11/02/2025,2,HB_WEST,1,5,11/04/2025 10:00:00,N\n11/02/2025,2,HB_WEST,2,6,11/20/2025 10:00:00,Y\n",
)
_FRAMES = (
    ",Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
    "0,,2025-11-02 01:00:00-05:00,2025-11-02 01:00:00-06:00,HB_WEST,Trading Hub,DAY_AHEAD_HOURLY,25.0\n",
    "interval_start_utc,interval_end_utc,location,spp\n2025-03-09 08:00:00+00:00,2025-03-09 09:00,HB_WEST,-1\n",
    "Price Correction Time,Interval Start,Interval End,Location,SPP Original,SPP Corrected\n"
    "2025-03-03 09:00:00-06:00,2025-02-12 01:00:00-06:00,2025-02-12 02:00:00-06:00,HB_WEST,40,50\n",
)
_SPELT_OTHERWISE = (
    'Estimates\r\n\r\nDate;Counter Party;Unbilled\r\n20.05.2025;DUNLIN;1.234,50\r\n21.05.2025;"CLOVER" ;(7,00)\r\n',
    "hour_start\tamount\n4/15/2025 5:00 PM\t$1,234.50\n2025-11-02T01:00:00-05:00\t1e3\n",
)


def joined(files):
    return b"".join(b"%s%s\n%s" % (NEXT_FILE, name.encode(), data) for name, data in files.items())


def split(data):
    """The name and the content of each file that was joined."""
    files = (it.partition(b"\n") for it in data.split(NEXT_FILE)[1:])
    return [(name.decode(errors="replace")[:300], content) for name, _, content in files]


def _files(pattern):
    return [it for market in MARKETS for it in sorted(market.glob(pattern))]


def _tables():
    apart = (it.read_text() for it in _files("*.csv") if not it.name.startswith(("auctions", "awards")))
    return [*apart, *_OTHER_TABLES]


def tables():
    return [it.encode() for it in (*_tables(), *_FRAMES, *_SPELT_OTHERWISE)] + [_SPELT_OTHERWISE[0].encode("utf-16")]


def uploads():
    named = {it.name: it.read_bytes() for it in _files("*")}
    auctions = ["auctions.csv", *(it for it in named if it.startswith("awards"))]
    sets = (auctions, ("ring.m", "point_buses.csv"), ("bank.bai",))
    return [joined({it: named[it] for it in names}) for names in sets]


def _workbook(**options):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm", **options}) as book:
        book.set_properties({"created": datetime(2025, 1, 1)})
        sheet = book.add_worksheet("Jan")
        sheet.write_row(1, 0, ["receipt_id", "time", "participant_id", "amount"])
        sheet.write_row(2, 0, [1, datetime(2025, 3, 3, 9, 30), "CLOVER_Q", 1234.5])
        sheet.write_row(3, 0, ["R2", date(2025, 3, 4), "DUNLIN_Q"])
        sheet.write_formula(3, 3, "=1+1", None, 2)
        book.add_worksheet("Notes").write(0, 0, "From the bank")
    return file.getvalue()


def workbooks():
    seeds = []
    for book in (_workbook(in_memory=True), _workbook(constant_memory=True)):  # shared and inline text
        with zipfile.ZipFile(io.BytesIO(book)) as archive:
            read = (it for it in archive.namelist() if not it.startswith(("docProps", "xl/theme", "[")))
            seeds.append(joined({it: archive.read(it) for it in read}))
    return seeds


def zipped(files, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def zips():
    points = {"points.csv": b"point,zone\nA,WEST\n"}
    nested = {"inner.zip": zipped(points, zipfile.ZIP_DEFLATED), "notes.pdf": b"-", "a/.hidden.csv": b""}
    return [zipped(points), zipped(nested)]


def cells():
    written = (
        "1234.5|$1,234.50|(1,234.50)|1234.50-|3e-06|1.234,50|1 234,5|2026-01-07|1/7/26|20260107|7-Jan-26|Jan 7, 2026|"
        "07.01.2026|Jan-26|1/2026|2026-01-07 5:00 PM CST|2025-11-02T01:00:01.5-06:00|HE 2 DST|24:00|Letter of Credit|"
        "AA- (stable)|Aa3/P-1|A+ XV|4.25%|LARTRNAMT"
    )
    return [it.encode() for it in written.split("|")]


def settings():
    more = b'name = "x"\nrulebook = "combined"\ndates = "day_first"\ninclude = ["a/*.csv"]\n'
    more += b'business_holidays = [2026-01-01, "2/1/2026"]\n[parameters]\ndue_time = 17:00:00\nrefund_cap = "none"\n'
    more += b'refunds = true\nlook_back_floor = 2011-01-01\nuplift_method = "activity"\nline_of_credit = 1.5\n'
    return [*(it.read_bytes() for it in _files("market.toml")), more]


def bai2_files():
    lines = line(600, "INV-1 ORG: Alder", "R1", "A", time="0930"), line(-25.5, "fee", code=698), line(600, "INV-2")
    funds = bai2("2025-03-06", line(1), line(2)).replace(",100,,", ",100,S,1,2,3,").replace(",200,,", ",200,D,1,0,200,")
    continued = bai2("2025-03-06", line(5, "a/\n88,b")).replace(",3/\n98", ",4/\n98").replace(",5/", ",6/")
    files = bai2("2025-03-06", *lines, opening=10), bai2("2025-03-06", *lines, final=False).replace("\n", "")
    files += tuple(bai2("2025-03-06", *lines, opening=10, status=it) for it in (2, 3))
    return [it.encode() for it in (*files, funds, continued.replace(",7/", ",8/"))]


def camt_files():
    batch = entry("2025-03-06T09:30:00-06:00", 30, detail("INV-1", "A", 10), detail("INV-2", "B", 20), reference="R1")
    others = entry("2025-03-06", -5, detail(name="Elm"), code="ICDT RRTN"), entry("2025-03-06", 7, status="PDNG")
    summary = "<TxsSummry><TtlNtries><NbOfNtries>1</NbOfNtries><Sum>30</Sum></TtlNtries></TxsSummry>"
    statement = camt("2025-03-06", batch, *others, balances=(100, 125))
    later = "<ValDt><Dt>2025-03-10</Dt></ValDt><Avlbty><Dt><NbOfDays>2</NbOfDays></Dt></Avlbty>"
    net = entry("2025-03-07T00:20:00Z", 27, detail("", "A", 10), detail("", "B", 20), more=later + charge(3))
    foreign = entry("2025-03-06", 30, detail("", "A", 10), detail("", "B", 18).replace("USD", "EUR"))
    notifications = camt("2025-03-06", batch, more=summary), camt("2025-03-06", net, foreign)
    return [it.encode() for it in (statement, *notifications)]


def remittances():
    return [b"PAYMENT INV-1001, D-1/7", b"INV 10011 USD 1002.34", b"RFB=INV1002;100234"]


def cases():
    ring = (MARKETS[1] / "ring.m").read_bytes()
    return [ring, ring.replace(b" 0.1 ", b", 1e-1, ... goes on\n").replace(b"mpc.bus", b"%{\nno\n%}\nmpc.bus")]


def raw_cases():
    banks = [raw.transformer(103, 104, codes="2,3", impedances="48E6,0.2,400"), raw.three_windings()]
    switches = [f"101,102,'@1',1.0E-4,500,600,{'0,' * 10}1,1,1,2,'BREAKER'"]
    newest = raw.case(raw.line(101, 102, version=35), transformers=banks, switches=switches, version=35)
    return [it.encode() for it in (raw.ring(30), raw.ring(33), newest)]


def price_reports():
    roots = "DAMSettlementPointPrices", "DAMPriceCorrectionSPPs"
    of_the_dam = [report_xml(root, text).encode() for root, text in zip(roots, _OTHER_TABLES[-2:], strict=True)]
    return [*of_the_dam, *market_seeds.reports()]


def paths():
    text = "targetDate,source,sink,tou,startDate,aci99,acp\n2025-05-07,HB_WEST,HB_NORTH,PeakWE,2025-06-01,-2.5,1.2"
    bare = b"TargetDate,Source,Sink,TimeOfUse\n2025-05-07,HB_WEST,HB_NORTH,PeakWD\n"
    return [report_xml("creditCoefficients", text).encode(), text.replace("tou", "TimeOfUse").encode(), bare]


def portfolios():
    xml = portfolio_xml(buy("CLOVER_C", 10, 1.5), sell("CLOVER_C", 0.1, -2, "OPT"))
    return [xml.encode(), (MARKETS[1] / "JUL25_bids.csv").read_bytes()]


def records():
    seeds = ['clock {"until": "2026-01-31T17:00:00"}']
    for text in (*_tables(), *market_seeds.TABLES.values()):
        rows = list(csv.DictReader(text.splitlines()))[:2]
        table = find_header([list(rows[0])], tuple(message_tables().values())).table.name
        named = {"auctionName": "JUL25", "portfolioName": "main"} if table == "bids" else {}
        rows = [it | ({"security_id": str(n)} if table == "security" else named) for n, it in enumerate(rows)]
        body = {"rows": rows, "count": 9, "total": "0.00"} if table == "invoices" else rows
        seeds.append(f"{table} {json.dumps({'specversion': '1.0', 'data': body} if len(rows) == 1 else body)}")
    return [it.encode() for it in seeds]


def _exported():
    """Each entry of the frozen journal, after the line that describes it."""
    with gzip.open(FROZEN / "journal.gz") as file:
        file.readline()
        while "bytes" in (head := json.loads(described := file.readline())):
            yield described, file.read(head["bytes"] + 1)[:-1]


def entries():
    """A journal's first entry, with the shortest event of each type."""
    (_, first), *others = _exported()
    events = sorted({it for _, data in others for it in data.split(b"\n")[1:]}, key=lambda it: (-len(it), it))
    by_type = {it.split()[0]: it for it in events}
    return [b"%s\n%s" % (first.partition(b"\n")[0], it) for it in by_type.values() if len(it) < 2000]


def export_of(data):
    head = {"bytes": len(data), "hash": sha256(data).hexdigest(), "release": "0.1.0", "written": "2026-01-01T00:00:00Z"}
    return b'wattfall journal 1\n%s\n%s\n{"entries": 1}\n' % (json.dumps(head).encode(), data)


def exports():
    return [export_of(min(entries(), key=len)), b'wattfall journal 1\n{"entries": 0}\n']


def feeds():
    by_type = {type(it): encode(it) for market in MARKETS for it in read_market(market)}
    return [b"2025-03-03T17:00:00-06:00\n" + it for it in by_type.values() if len(it) < 2000]


def conditions():
    compared = [b"kind=dam", b"amount>=-1234.50", b"invoice_date <= 2025-03", b"due_date>2025-03-01T17:00", b"kind="]
    return [*compared, b"amount!=0", b'kind in dam,"a,b",', b"amount not in 1,-12.5", b"due_date in 2025-03,2025-04-01"]


def endpoints():
    secret = b"whsec_" + b"AAAA" * 8
    return [b'[desk]\nurl = "http://127.0.0.1:9/hook"\nsecret = ["%s"]\nevents = ["call"]\n' % secret]
