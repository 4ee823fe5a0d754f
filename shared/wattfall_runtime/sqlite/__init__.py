"""The embedded back end: a journal and a status store in one SQLite file."""
