"""The centre in shadow mode, in which no train acts on its authorities."""
