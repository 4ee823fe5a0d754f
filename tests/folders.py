"""A market folder for the tests of readers."""

import io
import zipfile

import openpyxl
import pytest

from wattfall_core.problems import BadInput
from wattfall_intake.folder.reading import read_market


class Folder:
    """A market folder. Content is text, bytes, or a dict: of sheets for a workbook, of members for a zip."""

    def __init__(self, path):
        self.path = path
        self.write({"market.toml": 'name = "test"\n'})

    def write(self, files):
        for name, content in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(packed(name, content))

    def read(self, files):
        """The inputs after the rules and the scenario."""
        self.write(files)
        return read_market(self.path)[2:]

    def problems(self, files):
        with pytest.raises(BadInput) as caught:
            self.read(files)
        return caught.value.problems

    def places(self, files):
        return [(it.file, it.row, it.column) for it in self.problems(files)]

    def faults(self, files):
        """Each problem's code, file, row and column."""
        return faults(self.problems(files))

    def fault(self, files):
        [fault] = self.faults(files)
        return fault

    def refusal(self, files, code, *place):
        """The one problem's message, for a test of what it suggests or names. It checks the code, and any place."""
        [problem] = self.problems(files)
        assert faults([problem])[0][: 1 + len(place)] == (code, *place), problem
        return str(problem)


def faults(problems):
    return [(it.code, it.file, it.row, it.column) for it in problems]


def faults_of(call, *args, **kwargs):
    """The code, file, row and column of each problem with which a call is refused."""
    with pytest.raises(BadInput) as caught:
        call(*args, **kwargs)
    return faults(caught.value.problems)


def packed(name, content):
    if not isinstance(content, dict):
        return content.encode() if isinstance(content, str) else content
    buffer = io.BytesIO()
    if name.lower().endswith(".zip"):
        with zipfile.ZipFile(buffer, "w") as archive:
            for member, inner in content.items():
                archive.writestr(member, packed(member, inner))
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(buffer)
    return buffer.getvalue()
