"""The files that a running site keeps: its journal and its keyring."""
