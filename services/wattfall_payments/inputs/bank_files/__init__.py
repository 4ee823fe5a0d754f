"""Reads a bank's own files: BAI2, and camt.052, camt.053 and camt.054. Each is known by its content, whatever its name.

`bai2.py` and `camt.py` (with `camt_entries.py`) each give the `Report`s of `report.py`, and use `codes.py` to tell a
wire from ACH or a return. `merging.py` then makes one input of each movement. A file whose totals fail gives nothing.
"""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from zoneinfo import ZoneInfo

from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import OperatorDescribed
from wattfall_payments.inputs.bank_files.bai2 import read_bai2
from wattfall_payments.inputs.bank_files.merging import merged
from wattfall_payments.inputs.bank_files.report import Report, check_currency, check_length
from wattfall_tables.findings import Findings, Refused
from wattfall_tables.formats.encodings import decode

SUFFIXES = frozenset({".bai", ".bai2", ".xml", ".camt", ".ach", ".nacha"})

_BAI2 = re.compile(r"01,(?:[^,\n]*,[^,\n]*,\d{6},[\d:]{0,8}[,/]|[^\r\n/]*[/\r\n]\s*88,)")
_NACHA = re.compile(r"1\d\d[ \d]\d{9}.{10}\d{6}.{5}094")
_CAMT = re.compile(r"<.*?(BkToCstmr|camt\.05[234]\.)", re.DOTALL)
_HEAD = 16_384  # bytes, which leaves room for an envelope


class BankFiles:
    """Collects the reports of all the bank files in one reading, since they may repeat or correct each other."""

    def __init__(self, findings: Findings, settings: Sequence[Input] = ()) -> None:
        operator = next((it for it in settings if isinstance(it, OperatorDescribed)), None)
        self._findings = findings
        self._settlement = account_key(operator.account_number) if operator else ""
        self._zone = ZoneInfo(operator.bank_time_zone) if operator and operator.bank_time_zone else None
        self._reports: list[Report] = []

    def take(self, data: bytes, name: str) -> bool:
        """Read a file if it is a bank's. False leaves it to be read as a table."""
        head, suffix = decode(data[:_HEAD]).lstrip(), PurePosixPath(name).suffix.lower()
        try:
            if _BAI2.match(head):
                check_length(data)
                self._add(read_bai2(decode(data), name, self._zone))
            elif _NACHA.match(head) or suffix in (".ach", ".nacha"):
                raise Refused(
                    "is a NACHA file, which orders ACH payments and does not say what the bank has booked; "
                    "remove it, and add the bank's BAI2, camt.053 or camt.054 report"
                )
            elif _CAMT.match(head) or suffix == ".camt":
                from wattfall_payments.inputs.bank_files.camt import read_camt  # most markets never need lxml

                check_length(data)
                self._add(read_camt(data, name, self._zone))
            elif suffix in (".bai", ".bai2"):
                raise Refused("does not start with a BAI2 file header, like 01,BANK,CUSTOMER,260131,0800,1,,,2/", 1)
            else:
                return False
        except Refused as fault:
            self._findings.add(name, fault.cause, fault.line, code=fault.code)
        return True

    def _add(self, reports: list[Report]) -> None:
        """Keep a file's reports.

        A foreign account is passed over, unless it is all the file has of the settlement account.
        """
        if not any(self._is_settlement(it) for report in reports for it in report.accounts):
            for foreign in (it for report in reports for it in report.foreign if self._is_settlement(it.account)):
                check_currency(foreign.currency, foreign.line)
        self._reports += reports

    def _is_settlement(self, account: str) -> bool:
        return self._settlement in ("", account_key(account))

    def inputs(self) -> list[Input]:
        """The corrections, entries and balances of all the files that were taken."""
        return merged(self._reports)
