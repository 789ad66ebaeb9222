"""Stage 2: from keys to exact colors, with every collision found."""
