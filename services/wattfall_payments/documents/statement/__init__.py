"""A participant's or a counter-party's statement of account."""
