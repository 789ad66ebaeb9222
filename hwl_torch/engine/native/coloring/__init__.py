"""The loops that group keys, check the groups, and split classes."""
