"""Networks: ROBB's own file, and the maps and exchange formats that it imports."""
