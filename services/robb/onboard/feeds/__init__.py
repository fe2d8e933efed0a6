"""Live and recorded fixes, on their way to the core."""
