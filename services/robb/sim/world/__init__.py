"""The simulated trains, their drivers, and the equipment beside the line."""
