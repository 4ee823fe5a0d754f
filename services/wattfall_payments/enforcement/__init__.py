"""What payments does about a firm that pays late: from a breach to its close-out (Protocols 16.11.6 and 16.11.7).

- `breaches.py` gives notice of a breach, and finds it cured or a default. Start there.
- `holds.py` releases the payouts that a hold has kept, which `collection.pay_out` withholds.
- `actions.py` has the decisions, and `close_out.py` the last of them.
- `records.py` is the state of those rules, and `status/enforcement.py` builds what `reports.py` declares.

Credit counts Late Payments and proposes the decisions. Payments knows of calls only when it asks.
"""
