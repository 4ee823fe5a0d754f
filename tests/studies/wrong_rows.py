"""Holds a service's invariants against its reports, with one cell changed."""


def broken_by(invariants, market, report, row, **cells):
    """The names of the checks that fail once a row of a report has these cells. All must pass before."""
    rows = {name: market.rows(name) for it in invariants for name in it.reports}

    def broken():
        return [it.faults.__name__ for it in invariants if list(it.faults(*map(rows.get, it.reports)))]

    assert broken() == []
    assert cells.keys() <= rows[report][row].keys()
    rows[report][row] |= cells
    return broken()
