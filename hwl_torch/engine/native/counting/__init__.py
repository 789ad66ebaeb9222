"""The loops that count colors."""
