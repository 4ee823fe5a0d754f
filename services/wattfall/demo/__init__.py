"""`wattfall demo`: an invented market, played through the real services, and its story told from the reports."""
