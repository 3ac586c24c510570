"""The loops that run a whole design."""
