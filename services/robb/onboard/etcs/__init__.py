"""What the on-board computer does besides, on a network with levels and balises."""
