"""Holds a train's speed against its authority, and warns of a collision."""
