"""Stage 4: kernel values from counts, and the profiles that models compare by distance."""
