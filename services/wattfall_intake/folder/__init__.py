"""The market folder: its market.toml, its files, and what `wattfall validate` says of them."""
