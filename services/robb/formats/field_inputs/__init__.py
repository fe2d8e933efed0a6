"""A railway's own inputs: the field map, and the JSON messages that it describes."""
