"""From a railway's own inputs to the state of the field."""
