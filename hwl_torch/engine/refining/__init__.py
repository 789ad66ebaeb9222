"""Stage 1: a 64-bit key for each item at each level, and what needs no more than keys."""
