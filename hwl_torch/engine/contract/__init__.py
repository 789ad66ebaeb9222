"""What the stages ask of a back end, and what passes between them."""
