"""From fixes to a place on the track, with a bound and the doubts about it."""
