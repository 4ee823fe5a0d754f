"""What enters from outside: the rows of a market's tables."""
