"""Disputes: filed, timed, decided and corrected (Protocols 9.14).

`judging.py` takes or rejects a filing, `steps.py` moves a dispute on, and `corrections.py` books what is granted.
`answering.py` calls those in a turn, over the states of `register.py`. `filing_xml.py` needs no market.
"""
