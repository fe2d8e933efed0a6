"""Scenarios: their trains, faults and commands, and the compatibility scenarios."""
