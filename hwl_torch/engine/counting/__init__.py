"""Stage 3: how often each hypergraph has each color, and the vocabulary that names them."""
