"""Records what the centre is given, replays it, and explains each answer."""
