"""Shadow settlement: ERCOT's statements, invoices and credit figures beside what the market's own formulas give.

`part` is the way in. `codes` and `lines` hold our assumed reading of the files. `energy` and `crrs` give our amounts,
`charges` compares the two, and `causes` says what would explain a gap. `ties` holds the bills to each other, and
`credit` compares the credit report. All of them write to a `Comparison`, of which `disputes` makes drafts.
"""
