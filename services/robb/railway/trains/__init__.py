"""Trains: their make-up, their brakes and their braking curves."""
