"""A seeded simulator of the whole system. See docs/testing.md."""
