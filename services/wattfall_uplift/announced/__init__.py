"""One firm's uplift and securitization charges, estimated on its desk from what ERCOT announces.

`records` keeps the announcements. `defaults` dates and shares the uplift, and `charges` the
securitization charges and their escrows. Nothing here is invoiced.
"""
