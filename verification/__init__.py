"""Checks of the design and of the tests. See docs/verification.md."""
