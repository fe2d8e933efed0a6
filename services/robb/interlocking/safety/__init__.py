"""The rules of the interlocking. They do no I/O, and read no clock."""
