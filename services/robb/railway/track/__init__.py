"""The track: its graph, its sections and signals, and a train's path over it."""
