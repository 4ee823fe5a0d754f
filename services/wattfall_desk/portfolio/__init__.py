"""What a firm's CRRs are worth, have earned and may lose.

positions      the CRRs, netted by holder, month and product, with what they cost
marks          each product's price after each auction
valuing        cost, value and gain, as tables; the desk's part `value`
from_files     the same from a few files and with no store: `wattfall value`
concentration  the largest paths, points and months
dam_prices     a month's hourly prices at the points held, or at their proxies
realised       what the DAM has paid
risk           today's portfolio at each past month's prices
"""
