"""The tensors that every stage works on, and the arithmetic of keys."""
