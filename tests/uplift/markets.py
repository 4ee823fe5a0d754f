"""Small markets for the tests of uplift.

A cycle due on 6 March 2025 waits until 2 September. Most tests wait 10 days instead, so that sets are issued on
17 March, 16 April and 16 May, and are paid out on 25 March, 24 April and 27 May.
"""

from support import Market, pays_on_time, table

ACTIVITY = "2025-02 E URTAML 3\n2025-02 O URTAML 1\n2025-02 K URTAML 50"
SET = "invoice_date participant_id amount"
HEADER = "interval_start participant_id quantity value location service\n"
NEWER = """
    2025-02  A   URTMG      10
    2025-02  A   USOGTOT    10
    2025-02  B   URTAML     10
    2025-02  B   UWSLTOT    20
    2025-02  C   URTOBL     20
    2025-02  CC  URTOBLLO   20
    2025-02  E   UDAASOAWD  10
    2025-02  K   UDAES      70
"""


def short_pay(amount, day="2025-03-03", payee="A"):
    return f"K-{day} dam {day} K {amount}\nA-{day} dam {day} {payee} -{amount}\n"


def uplift_market(tmp_path, amount, cap="2500000", wait=10, rulebook="combined", stops=("KESTREL",), **tables):
    settings = f'rulebook = "{rulebook}"\n' + pays_on_time(**dict.fromkeys(stops, "2025-01-01"))
    settings += f"[parameters]\nuplift_wait_days = {wait}\nuplift_cap = {cap if '{' in cap else repr(cap)}"
    return Market(tmp_path, settings, **{"invoices": short_pay(amount), "activity": ACTIVITY} | tables)


def sets(market):
    return market.lines("invoices", SET, kind="uplift")


def volumes(text, day="2025-02-10"):
    return HEADER + "\n".join(f"{day}T{line}" for line in table(text))
