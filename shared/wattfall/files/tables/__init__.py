"""Every table, in the order in which rows that arrive together are taken: what others refer to first."""

from wattfall.files.tables import bank, bidding, cash, credit, crrs, decisions, market, metering, prices

TABLES = {
    table.name: table
    for subject in (market, prices, metering, crrs, bidding, credit, cash, bank, decisions)
    for table in subject.TABLES
}
# A folder has an auction's row and its results in two files; a message has them side by side.
FOLDER_TABLES = (*(it for it in TABLES.values() if it is not crrs.AWARDS), crrs.AUCTIONS, crrs.RESULTS, *prices.FRAMES)
LOOSE_TABLES = (*FOLDER_TABLES, crrs.AWARDS)  # files outside a folder may do either
