"""A market folder: its market.toml, its files, loose files beside it, and what `wattfall validate` says of them."""
