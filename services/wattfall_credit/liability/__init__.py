"""Total Potential Exposure (TPE) as the Protocols of 2026 define it, for firms that have a credit profile.

formulas      the rules. Start here
terms         a figure with its explanation, which is built only on demand
windows       the days that the rules look at
records       follows the events, and keeps all that the rules read of each firm
settlements   a firm's statements, estimates and volumes, and their sums over windows
overnight     keeps calls as they are until the business day has opened
drivers       which term did most to bring a firm towards a call
expectations  what a firm expects of the days to come
"""
