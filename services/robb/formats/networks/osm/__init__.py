"""OpenStreetMap: its files, what its tags mean, and the track graph that its lines make."""
