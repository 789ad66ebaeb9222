"""The loops that make kernel values and overlaps."""
