"""Profiles: overlaps, and means of real rows."""
