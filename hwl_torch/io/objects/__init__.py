"""A module for each library whose objects we take. None of them is imported."""
