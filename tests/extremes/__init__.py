"""Markets at the ends of every range. `EXTREME_SEEDS=200` tries more combinations than the usual few."""
