"""The loops that make keys."""
