"""From a table's values to inputs, where that takes more than one row at a time."""
