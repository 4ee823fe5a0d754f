"""The invented firm that `wattfall init --desk` writes."""

from desk_folders import Desk
from wattfall.starter import firm
from wattfall_desk.folder.tables import suits_a_firm
from wattfall_tables.catalogue import all_tables


def test_it_has_every_table_that_a_desk_reads(tmp_path):
    run = Desk(tmp_path, dict(firm.files())).run()
    read = {table for it in run.files for table in it.tables}
    other_layouts = {it.name for it in all_tables() if it.name.startswith("gridstatus")}
    assert {it.name for it in all_tables() if suits_a_firm(it)} - read == other_layouts
    assert not run.warnings and all(it.tables for it in run.files)
