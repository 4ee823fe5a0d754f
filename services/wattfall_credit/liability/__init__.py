"""Total Potential Exposure (TPE) as the Protocols of 2026 define it, for firms that have a credit profile.

`formulas` has the rules, `records` keeps what they read, and `windows` finds the days that they look at.
"""
