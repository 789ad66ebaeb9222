"""Exact isomorphism from colors: folding, breaking ties, and proving copies."""
