"""The firm's next collateral call, and why. It assumes the inputs to come, and credit's own rules do the rest.

answer      plays the days, finds the calls, and words the result. Start here
scenarios   what the user chose: flat prices, a shock, a storm or the table of expected days
recent      the firm's recent amounts, volumes and price, which go on where a scenario says nothing else
coming      the estimates, statements, invoices, volumes and factors that each day would bring
security    the rows of security that are dated ahead, and what renews itself or expires
crrs        each day's DAM prices, and what the firm's CRRs would be paid or charged at them
"""
