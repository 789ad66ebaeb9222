"""The data types, and the one way into a batch."""
