"""The most that is read. Each limit is well above real use, and is checked before the work that it bounds."""

KIB, MIB, GIB = 2**10, 2**20, 2**30

FILE_BYTES = 512 * MIB  # a year of hourly prices at 1,000 points is 330 MiB. It also bounds a member
UNPACKED_BYTES = 4 * GIB  # of one file, summed over the zips and workbooks within it
UNPACKED_ROWS = 60_000_000  # lines, summed likewise
SETTINGS_BYTES = MIB
BANK_FILE_BYTES = 64 * MIB  # some 60,000 entries in camt; a day of ERCOT's has under 3,000
CASE_LINES = 1_000_000  # of a MATPOWER or PSS/E case. One of 80,000 buses has a quarter of that
XML_COLUMNS = 50  # in one of ERCOT's XML reports, none of which has 10
BANK_RECORDS = 500_000
BANK_TEXT = 10_000  # characters. Fedwire carries 9,000 of remittance
MEMBERS = 20_000  # of one file, summed likewise
ZIP_DEPTH = 4
NESTING = 32  # of TOML, JSON and XML
SETTINGS = 5_000  # keys in market.toml
ROWS = 10_000_000  # lines of a text file
RECORDS = 2_000_000  # rows in a file of a table that is not by the hour or the interval
COLUMNS = 1_000
SHEET_CELLS = 20_000_000  # in the rectangle from A1 to a worksheet's farthest value
SPARSE_CELLS, SPARSE_RATIO = 2_000_000, 20  # a larger rectangle must have a value in one cell of so many
WORKBOOK_PART_BYTES = 64 * MIB  # of its shared strings, its styles or its list of sheets
SHEET_TEXT = GIB  # characters, once each cell has its copy of a shared string
SHARED_STRINGS = 2_000_000
LINE_LENGTH = 100_000  # characters
CELL_LENGTH = 500  # characters, in a column that is read


def in_words(size: int) -> str:
    """A limit on bytes, for a message."""
    unit, name = next((it for it in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")) if size % it[0] == 0), (1, "bytes"))
    return f"{size // unit:,} {name}"
