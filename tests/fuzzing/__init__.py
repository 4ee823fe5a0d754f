"""Fuzzing of the parsers: each input is read, or refused with a clear message. See docs/testing.md."""
