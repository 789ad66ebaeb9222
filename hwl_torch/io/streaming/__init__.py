"""Reading in pieces, by the readers that read whole files."""
