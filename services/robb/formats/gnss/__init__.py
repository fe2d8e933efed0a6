"""GNSS: a receiver's output, recorded logs, and a fleet's own messages."""
