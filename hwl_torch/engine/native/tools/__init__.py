"""Arrays as the loops take them, and moving their rows."""
